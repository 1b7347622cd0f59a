import { inert, repeatable, type Syntax, takes } from "../config/inert.js";
import type { Reading } from "../config/reading.js";
import {
  coarseTime,
  flag,
  integer,
  offset,
  oneOf,
  orOff,
  type Parser,
  positive,
  readBuffers,
  readParameters,
  readTemporaryFolder,
  size,
  text,
  time,
} from "../config/values.js";
import { defineModule } from "../core/module.js";

const like =
  (pattern: RegExp, description: string): Parser<string> =>
  (value, reading) => {
    if (!pattern.test(value)) throw reading.invalid(value, `it must be ${description}`);
    return value;
  };

const poolSize: Parser<void> = (value, reading) => {
  const bytes = size(value, reading);
  if (bytes < 112 || bytes % 16 !== 0) throw reading.invalid(value, "it must be a multiple of 16, from 112 up");
};

/** `off`, or `max=N` and other parameters. */
const fileCache = (most: number, others: Record<string, Parser<unknown>>): Syntax => ({
  args: [1, most],
  read(reading) {
    const parameters = reading.args.filter((arg) => arg !== "off");
    const { max } = readParameters(parameters, { ...others, max: integer }, reading);
    const isOff = parameters.length < reading.args.length;
    if (!max && !isOff) throw reading.mistake(`"${reading.name}" must have the "max" parameter`);
  },
});

function checkCpuMasks(reading: Reading): void {
  const masks = reading.args[0] === "auto" && reading.args.length <= 2 ? reading.args.slice(1) : reading.args;
  for (const mask of masks) like(/^[01 ]*$/, "a mask such as 0101")(mask, reading);
}

const directives = inert([
  [
    takes(flag),
    {
      main: "pcre_jit",
      events: "accept_mutex multi_accept",
      http: "lua_sa_restart",
      server: "ssl_certificate_compression ssl_early_data ssl_stapling_verify",
      location: `aio_write client_body_in_single_buffer open_file_cache_errors proxy_socket_keepalive
        reset_timedout_connection tcp_nodelay tcp_nopush`,
      locationIf: "sendfile",
    },
  ],
  [
    takes(integer),
    {
      main: "worker_rlimit_nofile",
      events: "worker_aio_requests",
      http: `lua_thread_cache_max_entries map_hash_bucket_size map_hash_max_size server_names_hash_bucket_size
        server_names_hash_max_size variables_hash_bucket_size variables_hash_max_size`,
      location: `open_file_cache_min_uses proxy_headers_hash_bucket_size proxy_headers_hash_max_size
        types_hash_bucket_size types_hash_max_size`,
    },
  ],
  [
    takes(size),
    {
      server: "ssl_buffer_size",
      location: `proxy_busy_buffers_size proxy_send_lowat proxy_socket_rcvbuf proxy_socket_sndbuf
        proxy_temp_file_write_size read_ahead send_lowat sendfile_max_chunk subrequest_output_buffer_size`,
      locationIf: "lua_socket_send_lowat",
    },
  ],
  [takes(positive(integer)), { events: "worker_connections" }],
  [takes(poolSize), { server: "connection_pool_size request_pool_size" }],
  [takes(offset), { main: "worker_rlimit_core", location: "directio_alignment" }],
  [takes(orOff(offset)), { location: "directio" }],
  [
    takes(time),
    {
      main: "timer_resolution",
      events: "accept_mutex_delay",
      location: "lingering_time lingering_timeout",
    },
  ],
  [takes(coarseTime), { location: "open_file_cache_valid" }],
  [takes(text), { main: "lock_file", server: "ssl_ocsp_cache ssl_ocsp_responder ssl_stapling_responder" }],
  [{ args: [2, 2], read: readBuffers }, { location: "gzip_buffers output_buffers proxy_buffers" }],
  [{ args: [1, 4], read: readTemporaryFolder }, { location: "fastcgi_temp_path scgi_temp_path uwsgi_temp_path" }],

  [takes(oneOf("stop", "abort")), { main: "debug_points" }],
  [takes(like(/^[-+]?\d+$/, "a number")), { main: "worker_priority" }],
  [{ args: [1, Infinity], read: checkCpuMasks }, { main: "worker_cpu_affinity" }],
  [takes(oneOf("epoll", "kqueue", "poll", "select", "/dev/poll", "eventport")), { events: "use" }],
  [repeatable(takes(text)), { http: "lua_load_resty_core" }],
  [repeatable(takes(integer)), { http: "lua_malloc_trim" }],
  [fileCache(3, { inactive: coarseTime, valid: coarseTime }), { server: "ssl_certificate_cache" }],
  [takes(like(/^(on|off|threads(=.+)?)$/, '"on", "off" or "threads"')), { location: "aio" }],
  [takes(oneOf("on", "off", "always")), { location: "lingering_close" }],
  [takes(oneOf("on", "off", "build")), { location: "server_tokens" }],
  [fileCache(2, { inactive: coarseTime }), { location: "open_file_cache" }],
  [fileCache(3, { inactive: coarseTime, valid: coarseTime }), { location: "proxy_ssl_certificate_cache" }],
  [fileCache(4, { inactive: coarseTime, valid: coarseTime, min_uses: integer }), { location: "open_log_file_cache" }],
]);

export const tuning = defineModule({
  name: "Tuning",
  summary:
    "These tune nginx's own machinery. They are checked as nginx checks them, and change nothing. " +
    "[Configuration](configuration.md#tuning-directives) says where that shows.",
  directives: { tuning: directives },
});
