import { lowerCase } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Server } from "../../core/site/site.js";
import type { VirtualServers } from "../../core/virtual-servers.js";
import { ServerContext } from "./context.js";
import { hasOwnTls, type SslConf } from "./directives.js";

/** As a host's name is compared. */
export const plainName = (name: Bytes): Bytes => lowerCase(name).replace(/\.$/, "");

/** A server has one, on however many addresses it listens. */
const contexts = new WeakMap<Server, ServerContext>();

/** The servers of an address with `ssl`. */
export class TlsServers {
  readonly default: Server;

  /** It loads their files, and throws a ConfigError. */
  constructor(
    servers: readonly Server[],
    private readonly names: VirtualServers,
  ) {
    this.default = names.default;
    for (const server of servers) {
      const conf = server.settings as SslConf;
      if (hasOwnTls(conf) && !contexts.has(server)) contexts.set(server, new ServerContext(conf));
    }
  }

  named(name: Bytes | undefined): Server | undefined {
    return name ? this.names.named(plainName(name)) : undefined;
  }

  contextOf(server: Server): ServerContext {
    return contexts.get(server) ?? contexts.get(this.default)!;
  }
}
