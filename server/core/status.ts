import type { Response } from "../../runtime/request/response.js";
import type { Bytes } from "../../runtime/vm/index.js";

export const SERVER_NAME = "resty";

/** nginx's reason phrases. It sends any other status with none. */
const REASONS: Partial<Record<number, Bytes>> = {
  101: "Switching Protocols",
  200: "OK",
  201: "Created",
  202: "Accepted",
  204: "No Content",
  206: "Partial Content",
  301: "Moved Permanently",
  302: "Moved Temporarily",
  303: "See Other",
  304: "Not Modified",
  307: "Temporary Redirect",
  308: "Permanent Redirect",
  400: "Bad Request",
  401: "Unauthorized",
  402: "Payment Required",
  403: "Forbidden",
  404: "Not Found",
  405: "Not Allowed",
  406: "Not Acceptable",
  408: "Request Time-out",
  409: "Conflict",
  410: "Gone",
  411: "Length Required",
  412: "Precondition Failed",
  413: "Request Entity Too Large",
  414: "Request-URI Too Large",
  415: "Unsupported Media Type",
  416: "Requested Range Not Satisfiable",
  421: "Misdirected Request",
  429: "Too Many Requests",
  500: "Internal Server Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Temporarily Unavailable",
  504: "Gateway Time-out",
  505: "HTTP Version Not Supported",
  507: "Insufficient Storage",
};

/** nginx's own names for kinds of 400, so that each can have an `error_page` of its own. */
export const HEADER_TOO_LARGE = 494;
export const BAD_CERTIFICATE = 495;
export const NO_CERTIFICATE = 496;
export const PLAIN_HTTP = 497;

const DETAILS: Partial<Record<number, Bytes>> = {
  [HEADER_TOO_LARGE]: "Request Header Or Cookie Too Large",
  [BAD_CERTIFICATE]: "The SSL certificate error",
  [NO_CERTIFICATE]: "No required SSL certificate was sent",
  [PLAIN_HTTP]: "The plain HTTP request was sent to HTTPS port",
};

/** Where a page's title is not the reason phrase. */
const PAGE_TITLES: Partial<Record<number, Bytes>> = { 302: "Found", 401: "Authorization Required" };

/** The status that the client gets for one of those. */
export const publicStatus = (status: number): number => (status in DETAILS ? 400 : status);

/** A phrase that an upstream or Lua has given counts while the status is still the one that it was for. */
export const reasonPhraseOf = ({ status, reason }: Response): Bytes =>
  reason?.[0] === status ? reason[1] : (REASONS[status] ?? "");

export const isRedirect = (status: number): boolean => [301, 302, 303, 307, 308].includes(status);

/** The built-in page for a status; most have none. */
export function statusPage(status: number): Bytes {
  const detail = DETAILS[status];
  const reason = PAGE_TITLES[status] ?? REASONS[status];
  if (!detail && (!reason || status < 301 || status === 304)) return "";
  const heading = detail ? "400 Bad Request" : `${status} ${reason}`;
  const lines = [
    "<html>",
    `<head><title>${detail ? `400 ${detail}` : heading}</title></head>`,
    "<body>",
    `<center><h1>${heading}</h1></center>`,
    ...(detail ? [`<center>${detail}</center>`] : []),
    `<hr><center>${SERVER_NAME}</center>`,
    "</body>",
    "</html>",
  ];
  return `${lines.join("\r\n")}\r\n`;
}
