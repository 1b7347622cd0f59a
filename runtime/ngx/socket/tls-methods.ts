import { Cdata, isTruthy, luaError, optString, typeName } from "../../vm/index.js";
import { ngxFunction } from "../declare.js";
import { failure } from "./held-socket.js";
import { TlsSession } from "./network/peer.js";
import { ClientCertificate, PrivateKey } from "./network/secure-context.js";
import { checkCount, socketOf } from "./socket-table.js";
import { TcpSocket } from "./tcp-socket.js";

const sslHandshake = ngxFunction(
  {
    path: "tcpsock:sslhandshake",
    syntax: "session, err = tcpsock:sslhandshake(reused_session?, server_name?, ssl_verify?, send_status_req?)",
    summary: "Starts TLS, with SNI and verification if asked.",
  },
  (_runtime, ...args) => {
    checkCount(args, 1, 5, "ngx.socket sslhandshake: expecting 1 ~ 5 arguments (including the object), but seen");
    const [self, reused, name, verify, statusRequest] = args;
    const socket = socketOf(self, TcpSocket);
    if (socket.key === undefined) throw luaError("socket is never created nor connected");
    const session = reused instanceof Cdata && reused.data instanceof TlsSession ? reused.data : undefined;
    const serverName = optString(name === false ? undefined : name, 3, undefined);
    return socket.handshake(
      {
        serverName,
        verify: isTruthy(verify),
        requestsStatus: isTruthy(statusRequest),
        session,
        identity: socket.identity,
      },
      ({ tls }) => reused === false || new Cdata(tls),
    );
  },
);

const setClientCertificate = ngxFunction(
  {
    path: "tcpsock:setclientcert",
    syntax: "ok, err = tcpsock:setclientcert(cert, pkey)",
    summary: "Gives later handshakes a client certificate, from `ngx.ssl`'s `parse_pem_cert` and `parse_pem_priv_key`.",
  },
  (_runtime, self, certificate, key) => {
    const socket = socketOf(self, TcpSocket);
    if (isTruthy(certificate) !== isTruthy(key)) {
      return failure("client certificate must be supplied with corresponding private key");
    }
    if (!isTruthy(certificate)) socket.identity = undefined;
    else if (!(certificate instanceof Cdata && certificate.data instanceof ClientCertificate)) {
      return failure(`bad cert arg: cdata expected, got ${typeName(certificate)}`);
    } else if (!(key instanceof Cdata && key.data instanceof PrivateKey)) {
      return failure(`bad pkey arg: cdata expected, got ${typeName(key)}`);
    } else socket.identity = { certificate: certificate.data, key: key.data };
    return true;
  },
);

export const tlsMethods = [sslHandshake, setClientCertificate];
