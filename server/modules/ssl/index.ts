import { LogLevel } from "../../../runtime/request/log.js";
import { decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import { ConfigError } from "../../config/syntax/index.js";
import { defineModule } from "../../core/module.js";
import type { Listener, Site } from "../../core/site/site.js";
import type { Worker } from "../../core/worker.js";
import { hasOwnTls, SSL_DIRECTIVES, type SslConf } from "./directives.js";
import { declareTicketZone } from "./sessions.js";
import { SSL_VARIABLES } from "./variables.js";
import { verifyClient } from "./verify-client.js";

const tlsListeners = (site: Site): Listener[] =>
  site.listeners.flatMap((listener) => [listener, ...listener.specific]).filter((listener) => listener.ssl);

/** A default server that rejects handshakes has no certificate to lend the others. */
function lacksCertificate({ servers }: Listener): boolean {
  const confs = servers.map(({ settings }) => settings as SslConf);
  return confs[0].ssl_certificate.length === 0 && !confs.every(hasOwnTls);
}

function problemOf(conf: SslConf): ConfigError | undefined {
  const { ssl_certificate: certificates, ssl_certificate_key: keys } = conf;
  if (certificates.length > keys.length) {
    const { name, position } = certificates[keys.length];
    const shown = typeof name === "string" ? ` "${decodeUtf8(name)}"` : "";
    return new ConfigError(`no "ssl_certificate_key" is defined for certificate${shown}`, position);
  }
  const needsAuthority = certificates.length > 0 && ["on", "optional"].includes(conf.ssl_verify_client);
  if (!needsAuthority || conf.ssl_client_certificate || conf.ssl_trusted_certificate) return undefined;
  const message = "no ssl_client_certificate or ssl_trusted_certificate for ssl_verify_client";
  return new ConfigError(message, certificates[0].position);
}

function afterReading(site: Site, draft: Draft): void {
  const listeners = tlsListeners(site);
  if (listeners.length > 0) declareTicketZone(draft);
  for (const { position } of listeners.filter(lacksCertificate)) {
    draft.problems.push(
      new ConfigError('no "ssl_certificate" is defined for the "listen ... ssl" directive', position),
    );
  }
  draft.problems.push(...site.servers.flatMap(({ settings }) => problemOf(settings as SslConf) ?? []));
}

function warnOfStapling({ site, runtime }: Worker): void {
  const confs = site.servers.map(({ settings }) => settings as SslConf);
  if (!confs.some((conf) => conf.ssl_stapling && !conf.ssl_stapling_file) || runtime.log.level < LogLevel.Warn) return;
  const message =
    '"ssl_stapling" ignored, asking an OCSP responder is not supported: use "ssl_stapling_file" or ngx.ocsp';
  runtime.log.write(LogLevel.Warn, message, undefined);
}

export const ssl = defineModule({
  name: "TLS",
  summary: "Serves `listen ... ssl`. The name that a client asks for chooses the server. See [TLS](tls.md).",
  directives: SSL_DIRECTIVES,
  variables: SSL_VARIABLES,
  afterReading,
  phases: {
    postRead: (conf) => (conf.ssl_verify_client === "off" ? undefined : (exchange) => verifyClient(exchange, conf)),
  },
  init: (_, worker) => warnOfStapling(worker),
});
