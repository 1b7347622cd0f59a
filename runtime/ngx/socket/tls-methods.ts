import { Cdata, isTruthy, luaError, optString, typeName } from "../../vm/index.js";
import { ngxFunction } from "../declare.js";
import { failure } from "../failure.js";
import { unsupportedFunction } from "../unsupported.js";
import { TlsSession } from "./network/peer.js";
import { checkCount, socketOf } from "./socket-table.js";
import { TcpSocket } from "./tcp-socket.js";
import { chainIn, keyIn } from "./tls-values.js";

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
    const [chain, privateKey] = [chainIn(certificate), keyIn(key)];
    if (isTruthy(certificate) && !chain) return failure(`bad cert arg: cdata expected, got ${typeName(certificate)}`);
    if (isTruthy(key) && !privateKey) return failure(`bad pkey arg: cdata expected, got ${typeName(key)}`);
    socket.identity = chain && privateKey && { certificate: chain, key: privateKey };
    return true;
  },
);

const getSession = ngxFunction(
  {
    path: "tcpsock:getsslsession",
    syntax: "session, err = tcpsock:getsslsession()",
    summary: "The connection's session, for a later `sslhandshake` to resume.",
  },
  (_runtime, self) => {
    const session = socketOf(self, TcpSocket).tlsSession();
    return typeof session === "string" ? failure(session) : new Cdata(session);
  },
);

export const tlsMethods = [
  sslHandshake,
  setClientCertificate,
  getSession,
  unsupportedFunction("tcpsock:getsslpointer"),
  unsupportedFunction("tcpsock:getsslctx"),
  unsupportedFunction("tcpsock:settrustedstore"),
];
