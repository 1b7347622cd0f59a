import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import type { Reading } from "../../config/reading.js";
import { UP_TO_SERVER } from "../../config/scope.js";
import { list, optional, scalar, words } from "../../config/setting.js";
import { ConfigError, type Position } from "../../config/syntax/index.js";
import { coarseTime, configPath, flag, text } from "../../config/values.js";
import { type Conf, defineModule } from "../../core/module.js";
import type { Site } from "../../core/site/site.js";
import { tlsVersion } from "./protocols.js";
import { SSL_VARIABLES } from "./variables.js";

function readCertificateFile(reading: Reading): { readonly file: Bytes; readonly position: Position }[] {
  const [file] = reading.args;
  if (/\$|^(data|engine):/.test(file)) throw reading.unsupported(file);
  return [{ file: configPath(file, reading), position: reading.position }];
}

const directives = {
  ssl_certificate: list("A file with a certificate and its chain.", { in: UP_TO_SERVER }, readCertificateFile),
  ssl_certificate_key: list("A file with its key.", { in: UP_TO_SERVER }, readCertificateFile),
  ssl_protocols: words("The versions of TLS to offer.", tlsVersion, ["TLSv1.2", "TLSv1.3"], UP_TO_SERVER),
  ssl_ciphers: optional("The ciphers, as OpenSSL names them.", text, UP_TO_SERVER),
  ssl_ecdh_curve: optional("The curves for key agreement.", text, UP_TO_SERVER),
  ssl_prefer_server_ciphers: scalar("Lets the server's order of ciphers decide.", flag, false, UP_TO_SERVER),
  ssl_session_tickets: scalar("Resumes sessions by tickets.", flag, true, UP_TO_SERVER),
  ssl_session_timeout: scalar("How long a session can be resumed.", coarseTime, 300_000, UP_TO_SERVER),
  ssl_dhparam: optional("A file with Diffie-Hellman parameters.", configPath, UP_TO_SERVER),
};

function checkCertificates(site: Site, { problems }: Draft): void {
  const listeners = site.listeners.flatMap((listener) => [listener, ...listener.specific]);
  for (const { servers, position } of listeners.filter((listener) => listener.ssl)) {
    if ((servers[0].settings as Conf<typeof directives>).ssl_certificate.length > 0) continue;
    problems.push(new ConfigError('no "ssl_certificate" is defined for the "listen ... ssl" directive', position));
  }
  for (const { settings } of site.servers) {
    const { ssl_certificate: certificates, ssl_certificate_key: keys } = settings as Conf<typeof directives>;
    if (certificates.length <= keys.length) continue;
    const { file, position } = certificates[keys.length];
    problems.push(
      new ConfigError(`no "ssl_certificate_key" is defined for certificate "${decodeUtf8(file)}"`, position),
    );
  }
}

export const ssl = defineModule({
  name: "TLS",
  summary: "Serves `listen ... ssl`. The name that a client asks for chooses the certificate.",
  directives,
  variables: SSL_VARIABLES,
  afterReading: checkCertificates,
});
