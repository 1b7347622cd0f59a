import { ngxValue } from "../../ngx/declare.js";
import { PROTOCOL_NUMBERS } from "../../tls/context-options.js";
import { type BuiltInModule, coreModule } from "../declare.js";
import { certificateEntries } from "./certificates.js";
import { clientHelloEntries } from "./client-hello.js";
import { connectionEntries } from "./connection.js";
import { ocspEntries } from "./ocsp.js";
import { sessionEntries } from "./session.js";

const versionConstants = (["SSLv3", "TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const).map((protocol) => {
  const path = `ssl.${protocol.replace("v", "").replace(".", "_")}_VERSION`;
  return ngxValue({ path, syntax: path, summary: `The number of ${protocol}.` }, () => PROTOCOL_NUMBERS[protocol]);
});

export const sslModules: readonly BuiltInModule[] = [
  coreModule("ngx.ssl", "Certificates, and the client's TLS connection.", [
    ...certificateEntries,
    ...connectionEntries,
    ...versionConstants,
  ]),
  coreModule("ngx.ssl.clienthello", "A TLS client's first message.", clientHelloEntries),
  coreModule("ngx.ssl.session", "TLS sessions, for a store of your own.", sessionEntries),
  coreModule("ngx.ocsp", "OCSP stapling.", ocspEntries),
];
