import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { scalar, table } from "../../config/setting.js";
import { flag, size, text } from "../../config/values.js";

const INITIAL_TYPES = new Map([
  ["html", "text/html"],
  ["gif", "image/gif"],
  ["jpg", "image/jpeg"],
]);

function readTypes(reading: Reading, byExtension: Map<Bytes, Bytes>): void {
  for (const entry of reading.entries) {
    if (entry.directive.children) throw entry.mistake('unexpected "{"');
    for (const extension of entry.args) byExtension.set(extension.toLowerCase(), entry.name);
  }
}

export const RESPONSE_DIRECTIVES = {
  types: table("The `Content-Type` for each extension.", { args: [0, 0], block: true }, readTypes, INITIAL_TYPES),
  default_type: scalar("The `Content-Type` for any other URI.", text, "text/plain"),
  absolute_redirect: scalar("The server's own redirects name the scheme and the host.", flag, true),
  port_in_redirect: scalar("They name the port too.", flag, true),
  server_name_in_redirect: scalar("They name the server's first name, and not the request's host.", flag, false),
  chunked_transfer_encoding: scalar("Sends a body of unknown length in chunks.", flag, true),
  msie_padding: scalar("Pads error pages for Chrome and Internet Explorer, which hide short ones.", flag, true),
  postpone_output: scalar("How much output is gathered before any is sent.", size, 1460),
  log_subrequest: scalar("Runs the log phase for subrequests too.", flag, false),
};
