// The phases of a TLS handshake.

import { DetachedHost } from "../../../runtime/request/detached-host.js";
import { runPhase } from "../../../runtime/request/handler.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { directiveOf, type HandshakePhase } from "../../../runtime/request/phase.js";
import { Request } from "../../../runtime/request/request.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import { ConfigError } from "../../config/syntax/index.js";
import { fromPrefix } from "../../core/files.js";
import type { Site } from "../../core/site/site.js";
import type { Worker } from "../../core/worker.js";
import { hasOwnTls, type SslConf } from "../ssl/directives.js";
import type { Handshake } from "../ssl/handshake.js";
import { handshakeHooks, type HandshakeStage } from "../ssl/hooks.js";
import { LoadFailure } from "./code-cache.js";
import type { LuaConf } from "./directives.js";
import { codeCacheOf } from "./worlds.js";

const DIRECTIVES = {
  clientHello: "ssl_client_hello_by_lua",
  sessionFetch: "ssl_session_fetch_by_lua",
  certificate: "ssl_certificate_by_lua",
  sessionStore: "ssl_session_store_by_lua",
} as const satisfies Record<HandshakeStage, keyof LuaConf>;

type Directive = (typeof DIRECTIVES)[HandshakeStage];

class HandshakeHost extends DetachedHost {
  constructor(private readonly handshake: Handshake) {
    super();
  }

  clientTls(): Handshake {
    return this.handshake;
  }
}

function runHandler(directive: Directive, handshake: Handshake, done: (goesOn: boolean) => void): Cancel | void {
  const { client, server } = handshake;
  const { runtime, site } = client.worker;
  const code = (server.settings as LuaConf)[directive];
  if (!code) {
    // It has the default server's hook for lack of a certificate, but no code for it.
    const [name] = server.names;
    client.log(
      server,
      LogLevel.Alert,
      `no ${directive}* defined in server ${typeof name === "string" ? name : `~${name.source}`}`,
    );
    return done(false);
  }
  const request = new Request(runtime, new HandshakeHost(handshake));
  request.settings = client.worker.pipelineFor(server.settings).requestSettings;
  request.origin = client.description;
  request.phase = code.phase;
  request.ctx = handshake.luaContext;
  const end = (goesOn: boolean) => {
    handshake.luaContext = request.ctx;
    request.close();
    done(goesOn);
  };
  const cache = codeCacheOf(runtime);
  const body =
    cache.get(code) ?? cache.load(code, code.kind === "file" ? fromPrefix(site.prefix, code.path as Bytes) : "");
  if (body instanceof LoadFailure) {
    request.log(LogLevel.Error, `failed to load ${directiveOf(code.phase)}*: ${body.message}`);
    return end(false);
  }
  runPhase(request, code.phase as HandshakePhase, body, (verdict) => end(verdict.kind === "done"));
  return () => request.close();
}

export function hookIntoHandshakes(worker: Worker): void {
  for (const [stage, directive] of Object.entries(DIRECTIVES) as [HandshakeStage, Directive][]) {
    const hook = runHandler.bind(undefined, directive);
    handshakeHooks(worker).set(stage, (settings) => ((settings as LuaConf)[directive] ? hook : undefined));
  }
}

/** A server that has code of its own for a handshake needs a certificate too, if only as a placeholder. */
export function checkHandshakeCode(site: Site, { problems }: Draft): void {
  for (const { settings } of site.servers.filter((server) => !hasOwnTls(server.settings as SslConf))) {
    for (const directive of [DIRECTIVES.clientHello, DIRECTIVES.certificate]) {
      const code = (settings as LuaConf)[directive];
      const isOwn = code !== (site.settings as LuaConf)[directive];
      if (code && isOwn) problems.push(new ConfigError("no ssl configured for the server", code.position));
    }
  }
}
