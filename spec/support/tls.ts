import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { type ClientHttp2Session, type ClientHttp2Stream, connect as connectHttp2 } from "node:http2";
import type { IncomingHttpHeaders, OutgoingHttpHeaders, SecureClientSessionOptions } from "node:http2";
import { join } from "node:path";
import { connect, type ConnectionOptions } from "node:tls";
import { expect, onTestFinished } from "vitest";
import { serveWithNginx } from "../cases/nginx.js";
import { type Files, folderWith, writeFiles } from "./folder.js";
import { TEST_CLIENT, TEST_RSA, TEST_TLS } from "./peers.js";
import { dial, parseResponse, requestBytes, serveSite } from "./site.js";

const ISSUED = new URL("certificates/issued/", import.meta.url);

/**
 * What `root.pem` has issued: leaves that all have `key.pem`, its revocation list, and its OCSP responses. The passphrase
 * of `locked-key.pem` is "sesame". `look-alike.pem` is `two-between.pem` with a forged shortcut to the root.
 */
export const ISSUED_FILES = Object.fromEntries(
  readdirSync(ISSUED).map((name) => [name, readFileSync(new URL(name, ISSUED))]),
);

export const TLS_FILES: Files = {
  ...ISSUED_FILES,
  "curve.pem": TEST_TLS.cert + TEST_TLS.key,
  "rsa.pem": TEST_RSA,
  "stranger.pem": TEST_CLIENT,
};

export const certificate = (file: string) => `ssl_certificate ${file}; ssl_certificate_key ${file};`;

/** A client's options for one of the issued leaves. */
export const presenting = (name: string) => ({ cert: ISSUED_FILES[`${name}.pem`], key: ISSUED_FILES["key.pem"] });

export const STRANGER = { cert: TEST_CLIENT, key: TEST_CLIENT };

/** Serves the directives of an `http` block, in which `LISTEN` stands for `listen` and the address. */
export async function serveTls(http: string, files: Files = {}) {
  const prefix = folderWith({ ...TLS_FILES, ...files });
  const layOut = (port: number) => {
    const config = `error_log error.log info; events {}
      http { access_log off; client_body_temp_path bodies; proxy_temp_path proxy;
        fastcgi_temp_path proxy; scgi_temp_path proxy; uwsgi_temp_path proxy; ssl_protocols TLSv1.2 TLSv1.3;
        ${http.replaceAll("LISTEN", `listen 127.0.0.1:${port}`)}
      }`;
    writeFiles(prefix, { "nginx.conf": config });
    return prefix;
  };
  const served =
    process.env.SPEC_SERVER === "nginx"
      ? { ...(await serveWithNginx(layOut)), application: undefined }
      : await serveSite((port) => ({ config: "nginx.conf", configPrefix: layOut(port) }), {
          runtime: { prefix: `${prefix}/` },
        });
  const { port, application } = served;
  const log = () => readFileSync(join(prefix, "error.log"), "latin1");
  return {
    port,
    prefix,
    application: application!,
    log,
    logged: (text: string) => expect.poll(log, { timeout: 10_000 }).toContain(text),
    visit: (options: ConnectionOptions = {}, request?: string) => visit(port, options, request),
  };
}

/** One request over TLS. It rejects if the handshake fails. */
export async function visit(port: number, options: ConnectionOptions = {}, request = "GET /") {
  const socket = connect({ port, host: "127.0.0.1", rejectUnauthorized: false, ...options });
  let session: Buffer | undefined;
  let stapled: Buffer | undefined;
  socket.on("session", (given) => (session = given)).on("OCSPResponse", (given) => (stapled = given));
  const client = dial(port, socket);
  await once(socket, "secureConnect");
  const name = socket.getPeerCertificate().subject?.CN;
  const isResumed = socket.isSessionReused();
  const host = /^host:/im.test(request) ? "" : `\nHost: ${options.servername ?? "localhost"}`;
  client.send(requestBytes(request + host));
  return { ...parseResponse(await client.closed), name, isResumed, session, stapled };
}

export function openSession(url: string, options: SecureClientSessionOptions = {}) {
  const session = connectHttp2(url, { rejectUnauthorized: false, ...options }).on("error", () => {});
  onTestFinished(() => session.destroy());
  return session;
}

export function answerOf(stream: ClientHttp2Stream) {
  return new Promise<{ headers?: IncomingHttpHeaders; body: string; reset: number }>((resolve) => {
    let headers: IncomingHttpHeaders | undefined;
    let body = "";
    stream.on("response", (fields) => (headers = fields)).on("error", () => {});
    stream.setEncoding("latin1").on("data", (chunk) => (body += chunk));
    stream.on("close", () => resolve({ headers, body, reset: stream.rstCode }));
  });
}

export const askHttp2 = (session: ClientHttp2Session, headers: OutgoingHttpHeaders = {}, body?: string) =>
  answerOf(session.request(headers, { endStream: false }).end(body));
