import type { DebugProtocol } from "@vscode/debugprotocol";
import type { ErrorFilter } from "../messages.js";

export const ERROR_FILTERS: (DebugProtocol.ExceptionBreakpointsFilter & { filter: ErrorFilter })[] = [
  {
    filter: "uncaught",
    label: "Uncaught errors",
    description: "Errors that end a script, a handler, a light thread or a test",
    default: true,
  },
  { filter: "all", label: "All errors", description: "Also those that pcall or coroutine.resume catches" },
];

export const CAPABILITIES: DebugProtocol.Capabilities = {
  exceptionBreakpointFilters: ERROR_FILTERS,
  supportsClipboardContext: true,
  supportsConditionalBreakpoints: true,
  supportsConfigurationDoneRequest: true,
  supportsDelayedStackTraceLoading: true,
  supportsEvaluateForHovers: true,
  supportsExceptionInfoRequest: true,
  supportsHitConditionalBreakpoints: true,
  supportsLogPoints: true,
  supportsSetVariable: true,
  supportsTerminateRequest: true,
};
