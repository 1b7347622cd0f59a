import { DEFAULT_SETTINGS, type RequestSettings } from "../../runtime/request/settings.js";
import { formatAddress, parseAddress } from "../config/address.js";
import type { Reading } from "../config/reading.js";
import { scalar, single } from "../config/setting.js";
import { coarseTime, keyword, parameter, time } from "../config/values.js";
import { defineModule } from "../core/module.js";
import { interned } from "../core/state.js";

export function readResolver(reading: Reading): RequestSettings["resolver"] {
  const servers: string[] = [];
  const options = { ipv4: true, ipv6: true, local: false };
  let valid: number | undefined;
  for (const arg of reading.args) {
    const [name, value] = parameter(arg);
    if (name === "ipv4" || name === "ipv6" || name === "local")
      options[name] = keyword("on", "off")(value, reading) === "on";
    else if (name === "valid") valid = coarseTime(value, reading);
    else {
      const address = value === "" ? parseAddress(arg, 53) : undefined;
      if (!address || "path" in address) throw reading.invalid(arg);
      servers.push(formatAddress(address));
    }
  }
  const { ipv4, ipv6, local } = options;
  if (servers.length === 0 && !local) throw reading.mistake("no name servers defined");
  return local && servers.length === 0 ? "system" : { servers, valid, ipv4, ipv6 };
}

export const resolver = defineModule({
  name: "Resolver",
  summary: "Finds addresses for cosockets, and for a `proxy_pass` with variables.",
  directives: {
    resolver: single(
      "The name servers, with `valid`, `ipv4`, `ipv6` and `local`. An nginx.conf starts with none, and any other site with the system's.",
      DEFAULT_SETTINGS.resolver,
      { args: [1, Infinity] },
      readResolver,
    ),
    resolver_timeout: scalar("How long they may take.", time, DEFAULT_SETTINGS.resolverTimeout),
  },
  requestSettings: ({ resolver, resolver_timeout: resolverTimeout }, worker) => ({
    resolver: typeof resolver === "object" ? interned(worker, resolver) : resolver,
    resolverTimeout,
  }),
});
