export interface Limits {
  /** Milliseconds that Lua may run without waiting; 0 for no limit. */
  readonly maxCpu: number;
  /** Milliseconds that a call, a handler or a timer's callback may last, waiting included; 0 for no limit. */
  readonly maxTime: number;
  /** About how many bytes the world may hold; 0 for no limit. */
  readonly maxMemory: number;
  /** Bytes that one capture may return. */
  readonly maxCaptureSize: number;
  /** How many captures may lie between a request and a capture that it leads to, as nginx counts. */
  readonly maxSubrequestDepth: number;
  /** How many children of `ngx.pipe` may be running. */
  readonly maxChildProcesses: number;
  /** `lua_worker_thread_vm_pool_size` */
  readonly workerThreadVmPoolSize: number;
  /** `lua_max_pending_timers` */
  readonly maxPendingTimers: number;
  /** `lua_max_running_timers` */
  readonly maxRunningTimers: number;
  /** `lua_regex_cache_max_entries` */
  readonly regexCacheMaxEntries: number;
  /** `lua_regex_match_limit`; 0 for PCRE's own. */
  readonly regexMatchLimit: number;
}

export const DEFAULT_LIMITS: Limits = {
  maxCpu: 0,
  maxTime: 0,
  maxMemory: 0,
  maxCaptureSize: 128 * 1024 * 1024,
  maxSubrequestDepth: 50,
  maxChildProcesses: 1024,
  workerThreadVmPoolSize: 10,
  maxPendingTimers: 1024,
  maxRunningTimers: 256,
  regexCacheMaxEntries: 1024,
  regexMatchLimit: 0,
};
