import { isIP } from "node:net";
import { type Reading, UP_TO_LOCATION } from "../reading.js";
import { flag, oneOf } from "../values.js";
import { list, optional, scalar, single } from "./setting.js";

export type Network = "all" | "unix:" | { readonly address: string; readonly bits: number; readonly family: 4 | 6 };

export function network(text: string, reading: Reading): Network {
  if (text === "all" || text === "unix:") return text;
  const [, address = "", mask] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const family = isIP(address) === 6 ? 6 : 4;
  const width = family === 6 ? 128 : 32;
  const bits = Number(mask ?? width);
  if (!isIP(address) || bits > width) throw reading.mistake(`invalid parameter "${text}"`);
  return { address, bits, family };
}

export const ACCESS_SETTINGS = {
  internal: single(false, { in: ["location"], args: [0, 0] }, () => true),
  access: list({ directives: ["allow", "deny"], in: [...UP_TO_LOCATION, "limit_except"] }, (reading) => [
    { allows: reading.name === "allow", network: network(reading.args[0], reading) },
  ]),
  satisfy: scalar(oneOf("all", "any"), "all"),
  auth_request: optional((uri) => (uri === "off" ? undefined : uri)),
  auth_request_set: list({ args: [2, 2] }, (reading) => [
    { variable: reading.declare(reading.args[0]), value: reading.template(reading.args[1]) },
  ]),
  set_real_ip_from: list({}, (reading) => [network(reading.args[0], reading)]),
  real_ip_header: scalar((name, reading) => {
    if (name === "proxy_protocol") throw reading.unsupported(name);
    return name.toLowerCase();
  }, "x-real-ip"),
  real_ip_recursive: scalar(flag, false),
};
