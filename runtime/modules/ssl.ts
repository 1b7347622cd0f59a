import { type Entry, entryTable, ngxFunction } from "../ngx/declare.js";
import { failure } from "../ngx/socket/held-socket.js";
import { ClientCertificate, PrivateKey } from "../ngx/socket/network/secure-context.js";
import { unsupportedTable } from "../ngx/unsupported.js";
import { Cdata, checkString } from "../vm/index.js";
import type { BuiltInModule } from "./declare.js";

const crypto = () => process.getBuiltinModule("node:crypto");

const entries: readonly Entry[] = [
  ngxFunction(
    {
      path: "ssl.parse_pem_cert",
      syntax: "cert, err = ssl.parse_pem_cert(pem)",
      summary: "Reads a certificate chain for `tcpsock:setclientcert`.",
      args: [checkString],
    },
    (_runtime, pem) => {
      try {
        new (crypto().X509Certificate)(pem);
        return new Cdata(new ClientCertificate(pem));
      } catch {
        return failure("PEM_read_bio_X509_AUX() failed");
      }
    },
  ),
  ngxFunction(
    {
      path: "ssl.parse_pem_priv_key",
      syntax: "pkey, err = ssl.parse_pem_priv_key(pem)",
      summary: "Reads a private key for `tcpsock:setclientcert`.",
      args: [checkString],
    },
    (_runtime, pem) => {
      try {
        crypto().createPrivateKey(pem);
        return new Cdata(new PrivateKey(pem));
      } catch {
        return failure("PEM_read_bio_PrivateKey() failed");
      }
    },
  ),
];

export const sslModule: BuiltInModule = {
  name: "ngx.ssl",
  summary: "Client certificates for cosockets. Its other functions, for `ssl_certificate_by_lua*`, are not supported.",
  entries,
  alwaysOurs: true,
  load: (runtime) => entryTable(runtime, entries, unsupportedTable("ngx.ssl")),
};
