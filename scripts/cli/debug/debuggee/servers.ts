import { Server } from "node:net";

/** Gives the servers of this process that are listening, and calls back whenever they change. */
export function watchServers(onChange: (servers: ReadonlySet<Server>) => void): ReadonlySet<Server> {
  const servers = new Set<Server>();
  const { emit } = Server.prototype;
  Server.prototype.emit = function (this: Server, event: string, ...args: unknown[]): boolean {
    if (event === "listening") onChange(servers.add(this));
    if (event === "close" && servers.delete(this)) onChange(servers);
    return Reflect.apply(emit, this, [event, ...args]);
  };
  return servers;
}

/** Those of Unix sockets. */
export const socketFilesOf = (servers: ReadonlySet<Server>): string[] =>
  [...servers].map((server) => server.address()).filter((address) => typeof address === "string");
