import { LocalServer } from "./local-server.js";
import { findServer, REDIS } from "./server-programs.js";

/** A private Redis that saves nothing. `args` are more of redis-server's options. */
export const startRedis = async (...args: string[]): Promise<LocalServer> =>
  LocalServer.start({
    program: findServer(REDIS),
    ready: /ready to accept connections/i,
    args: ({ host, port, socketPath, directory }) => [
      ...["--bind", host, "--port", String(port), "--unixsocket", socketPath],
      ...["--save", "", "--dir", directory, ...args],
    ],
  });
