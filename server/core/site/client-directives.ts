import { DEFAULT_SETTINGS } from "../../../runtime/request/settings.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { UP_TO_SERVER } from "../../config/scope.js";
import { list, scalar, single } from "../../config/setting.js";
import {
  coarseTime,
  flag,
  integer,
  offset,
  oneOf,
  readBuffers,
  readTemporaryFolder,
  show,
  size,
  time,
} from "../../config/values.js";

const NO_KEEPALIVE_FOR = "msie6";
const HEADER_BUFFERS = { count: 4, size: 8192 };

/** For a site's own listeners. The settings are undefined unless given, since an application's server has its own. */
export const KEEPALIVE_DEFAULTS = { idle: 75_000, requests: 1000, time: 3_600_000 };

export const CLIENT_DIRECTIVES = {
  client_max_body_size: scalar("The largest request body; 0 for any.", offset, 1024 * 1024),
  client_body_buffer_size: scalar("A larger body goes to a temporary file.", size, DEFAULT_SETTINGS.bodyBufferSize),
  client_body_in_file_only: scalar(
    "Puts every body in a file.",
    oneOf("on", "clean", "off"),
    DEFAULT_SETTINGS.bodyInFileOnly,
  ),
  client_body_temp_path: single<Bytes | undefined>(
    "The folder for those files, in place of the system's.",
    undefined,
    { args: [1, 4] },
    readTemporaryFolder,
  ),
  client_body_timeout: scalar("The longest pause in a request's body.", time, 60_000),
  client_header_timeout: scalar("The time to send a request's head.", time, 60_000, UP_TO_SERVER),
  client_header_buffer_size: scalar("The room for a head, before the large buffers.", size, 1024, UP_TO_SERVER),
  large_client_header_buffers: single(
    "A line of the head must fit one buffer, and the head all of them.",
    HEADER_BUFFERS,
    { in: UP_TO_SERVER, args: [2, 2], shownDefault: `${HEADER_BUFFERS.count} ${show(size, HEADER_BUFFERS.size)}` },
    readBuffers,
  ),
  ignore_invalid_headers: scalar("Drops request headers with odd names.", flag, true, UP_TO_SERVER),
  underscores_in_headers: scalar("Lets a header's name hold `_`.", flag, false, UP_TO_SERVER),
  merge_slashes: scalar("Reads `//` in a path as `/`.", flag, true, UP_TO_SERVER),
  keepalive_timeout: single<{ readonly idle: number; readonly announced: number } | undefined>(
    "How long an idle connection stays open, and what `Keep-Alive` says of that.",
    undefined,
    { args: [1, 2], shownDefault: show(time, KEEPALIVE_DEFAULTS.idle) },
    (reading) => ({ idle: time(reading.args[0], reading), announced: coarseTime(reading.args[1] ?? "0", reading) }),
  ),
  keepalive_requests: single<number | undefined>(
    "The most requests on one connection.",
    undefined,
    { shownDefault: show(integer, KEEPALIVE_DEFAULTS.requests) },
    (reading) => integer(reading.args[0], reading),
  ),
  keepalive_time: single<number | undefined>(
    "An older connection is closed after its next request.",
    undefined,
    { shownDefault: show(time, KEEPALIVE_DEFAULTS.time) },
    (reading) => time(reading.args[0], reading),
  ),
  keepalive_disable: list(
    "The browsers whose connections are closed: `msie6` after a POST, `safari`, or `none`.",
    { args: [1, 2], shownDefault: NO_KEEPALIVE_FOR },
    (reading) => reading.args.map((name) => oneOf("none", "msie6", "safari")(name, reading)),
    [NO_KEEPALIVE_FOR],
  ),
  send_timeout: scalar("The longest pause in taking the response.", time, 60_000),
};
