import { type Bytes, encodeUtf8, type Results } from "../vm/index.js";

/** C's `strerror` texts, which programs match on; Node words them differently. */
const DESCRIPTIONS: Partial<Record<string, Bytes>> = {
  E2BIG: "Argument list too long",
  EACCES: "Permission denied",
  EADDRINUSE: "Address already in use",
  EADDRNOTAVAIL: "Cannot assign requested address",
  EAFNOSUPPORT: "Address family not supported by protocol",
  EAGAIN: "Resource temporarily unavailable",
  EBADF: "Bad file descriptor",
  EBUSY: "Device or resource busy",
  ECHILD: "No child processes",
  ECONNABORTED: "Software caused connection abort",
  ECONNREFUSED: "Connection refused",
  ECONNRESET: "Connection reset by peer",
  EDQUOT: "Disk quota exceeded",
  EEXIST: "File exists",
  EFBIG: "File too large",
  EHOSTDOWN: "Host is down",
  EHOSTUNREACH: "No route to host",
  EINVAL: "Invalid argument",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  EMFILE: "Too many open files",
  EMSGSIZE: "Message too long",
  ENAMETOOLONG: "File name too long",
  ENETDOWN: "Network is down",
  ENETUNREACH: "Network is unreachable",
  ENFILE: "Too many open files in system",
  ENOBUFS: "No buffer space available",
  ENODEV: "No such device",
  ENOENT: "No such file or directory",
  ENOMEM: "Cannot allocate memory",
  ENOSPC: "No space left on device",
  ENOTDIR: "Not a directory",
  ENOTEMPTY: "Directory not empty",
  ENOTSOCK: "Socket operation on non-socket",
  ENXIO: "No such device or address",
  EPERM: "Operation not permitted",
  EPIPE: "Broken pipe",
  EPROTOTYPE: "Protocol wrong type for socket",
  EROFS: "Read-only file system",
  ESPIPE: "Illegal seek",
  ESRCH: "No such process",
  ETIMEDOUT: "Connection timed out",
  ETXTBSY: "Text file busy",
  EXDEV: "Invalid cross-device link",
};

export interface SystemError extends Error {
  readonly code: string;
  readonly errno: number;
}

export const isSystemError = (thrown: unknown): thrown is SystemError =>
  thrown instanceof Error && typeof (thrown as Partial<SystemError>).errno === "number";

export function systemError(code: "EACCES" | "EAGAIN" | "EBADF" | "ECHILD" | "EINVAL" | "ESPIPE"): SystemError {
  return Object.assign(new Error(code), { code, errno: -process.getBuiltinModule("node:os").constants.errno[code] });
}

/** The text of `strerror` for what a call into `node:fs` threw. Anything else is thrown on. */
export function describeSystemError(thrown: unknown): Bytes {
  if (!isSystemError(thrown)) throw thrown;
  return DESCRIPTIONS[thrown.code] ?? encodeUtf8(thrown.message);
}

/** The `nil, message, errno` with which `io` and `os` report a failure. */
function failure(thrown: unknown, fileName?: Bytes): Results {
  const description = describeSystemError(thrown);
  return [
    undefined,
    fileName === undefined ? description : `${fileName}: ${description}`,
    -(thrown as SystemError).errno,
  ];
}

/** Runs a system call for Lua: its failure becomes results, not an error. */
export function orFailure(action: () => Results, fileName?: Bytes): Results {
  try {
    return action();
  } catch (thrown) {
    return failure(thrown, fileName);
  }
}
