import type { Bytes } from "../../../runtime/vm/index.js";
import { type Reading, UP_TO_IF } from "../reading.js";
import type { Pattern, Template } from "../site.js";
import { flag, integer, oneOf, parseTime, size, text } from "../values.js";
import { list, scalar, type Setting, single, words } from "./setting.js";

export interface ErrorPage {
  readonly status: number;
  readonly target: Template;
  /** The status that the client gets: 0 for the target's own. */
  readonly answer: number;
}

/** One header of a headers-more directive. An empty value removes it, and a name may end in `*`. */
export interface HeaderEdit {
  readonly name: Bytes;
  readonly value: Template;
  readonly statuses: readonly number[];
  readonly types: readonly Bytes[];
  readonly onlyIfPresent: boolean;
}

export type Expiry = "off" | "epoch" | "max" | { readonly seconds: number; readonly daily: boolean };

export function parseExpiry(value: string): Expiry | undefined {
  if (value === "off" || value === "epoch" || value === "max") return value;
  const milliseconds = parseTime(value.replace(/^[-+@]/, ""));
  if (milliseconds === undefined || (value[0] === "@" && milliseconds > 86_400_000)) return undefined;
  return { seconds: Math.trunc(milliseconds / (value[0] === "-" ? -1000 : 1000)), daily: value[0] === "@" };
}

function readExpires(reading: Reading): { value: Template; fromModified: boolean } {
  const { args } = reading;
  if (args.length === 2 && args[0] !== "modified") throw reading.invalid(args[0]);
  const value = reading.template(args[args.length - 1]);
  if (typeof value === "string" && !parseExpiry(value)) throw reading.invalid(value);
  return { value, fromModified: args.length === 2 };
}

function readErrorPages(reading: Reading): ErrorPage[] {
  const codes = reading.args.slice(0, -1);
  const target = reading.template(reading.args[codes.length]);
  const override = codes.length > 1 && codes[codes.length - 1][0] === "=" ? codes.pop()?.slice(1) : undefined;
  return codes.map((code) => {
    const status = integer(code, reading);
    if (status < 300 || status > 599 || status === 499) {
      throw reading.mistake(`value "${code}" must be between 300 and 599`);
    }
    return { status, target, answer: override === undefined ? status : integer(override || "0", reading) };
  });
}

function readHeaderEdits(reading: Reading): HeaderEdit[] {
  const filter = { statuses: [] as number[], types: [] as Bytes[], onlyIfPresent: false };
  const isInput = reading.name.includes("input");
  const headers: Bytes[] = [];
  const args = [...reading.args];
  const values = (option: Bytes) => {
    if (args.length === 0) throw reading.mistake(`${reading.name}: option ${option} takes an argument`);
    return args.shift()?.trim().split(/\s+/) ?? [];
  };
  for (let arg = args.shift(); arg !== undefined; arg = args.shift()) {
    if (arg === "-s" && !isInput) filter.statuses.push(...values(arg).map((code) => integer(code, reading)));
    else if (arg === "-t") filter.types.push(...values(arg));
    else if (arg === "-r" && isInput) filter.onlyIfPresent = true;
    else if (arg[0] === "-") throw reading.unsupported(arg);
    else if (arg !== "") headers.push(arg);
  }
  return headers.map((header) => {
    const [, name, value] = /^\s*([^\s:]*)[^:]*:?\s*(.*)$/s.exec(header) ?? [];
    if (!name) throw reading.invalid(header, "the header has no name");
    return { name, value: reading.name.includes("clear") ? "" : reading.template(value), ...filter };
  });
}

/** Unlike nginx's own lists, these add to the inherited ones. */
const headerEdits = (...directives: string[]): Setting<readonly HeaderEdit[]> => ({
  ...list({ directives, in: UP_TO_IF, args: [1, Infinity] }, readHeaderEdits),
  inherit: (own, inherited) => [...inherited, ...own],
});

function readCompressionLevel(value: Bytes, reading: Reading): number {
  if (!/^[1-9]$/.test(value)) throw reading.invalid(value, "it must be between 1 and 9");
  return Number(value);
}

const sizeOrVariable = (value: Bytes, reading: Reading): Template =>
  value.includes("$") ? reading.template(value) : `${size(value, reading)}`;

const userAgent = (value: Bytes, reading: Reading): Pattern =>
  reading.pattern(value === "msie6" ? "MSIE [4-6]\\.(?!.*SV1)" : value, true);

const proxiedCondition = oneOf(
  ...(["off", "expired", "no-cache", "no-store", "private", "no_last_modified", "no_etag", "auth", "any"] as const),
);

const CHARSET_TYPES = ["text/xml", "text/plain", "text/vnd.wap.wml", "application/javascript", "application/rss+xml"];

export const RESPONSE_SETTINGS = {
  error_page: list({ in: UP_TO_IF, args: [2, Infinity] }, readErrorPages),
  recursive_error_pages: scalar(flag, false),
  absolute_redirect: scalar(flag, true),
  port_in_redirect: scalar(flag, true),
  server_name_in_redirect: scalar(flag, false),
  chunked_transfer_encoding: scalar(flag, true),
  limit_rate: scalar(sizeOrVariable, "0", UP_TO_IF),
  limit_rate_after: scalar(sizeOrVariable, "0", UP_TO_IF),
  postpone_output: scalar(size, 1460),
  add_header: list({ in: UP_TO_IF, args: [2, 3] }, (reading) => {
    const [name, value, option] = reading.args;
    if (option !== undefined && option !== "always") throw reading.mistake(`invalid parameter "${option}"`);
    return [{ name, value: reading.template(value), always: option !== undefined }];
  }),
  expires: single<ReturnType<typeof readExpires> | undefined>(undefined, { in: UP_TO_IF, args: [1, 2] }, readExpires),
  more_headers: headerEdits("more_set_headers", "more_clear_headers"),
  more_input_headers: headerEdits("more_set_input_headers", "more_clear_input_headers"),
  charset: scalar<Template | undefined>(
    (value, reading) => (value === "off" ? undefined : reading.template(value)),
    undefined,
    UP_TO_IF,
  ),
  charset_types: words(text, CHARSET_TYPES),
  gzip: scalar(flag, false, UP_TO_IF),
  gzip_types: words(text, []),
  gzip_min_length: scalar(size, 20),
  gzip_comp_level: scalar(readCompressionLevel, 1),
  gzip_http_version: scalar(oneOf("1.0", "1.1"), "1.1"),
  gzip_proxied: words(proxiedCondition, ["off"]),
  gzip_disable: words(userAgent, []),
  gzip_static: scalar(oneOf("on", "off", "always"), "off"),
  gzip_vary: scalar(flag, false),
};
