// The handshake with an upstream: what is presented, and what is checked.

import type { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import type { DetailedPeerCertificate, SecureContext } from "node:tls";
import { digest } from "../../../runtime/codec/digest.js";
import { CertificateChain, type Identity, PrivateKey } from "../../../runtime/tls/certificates.js";
import { contextOptions, splitRevocationLists } from "../../../runtime/tls/context-options.js";
import { linksOf } from "../../../runtime/tls/verification.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Exchange } from "../../core/exchange.js";
import { expandPath, fromPrefix } from "../../core/files.js";
import { perWorker } from "../../core/state.js";
import { expand } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { isWithinDepth } from "../ssl/chain-depth.js";
import { MAX_KEPT_CERTIFICATES } from "../ssl/context.js";
import type { PemSource } from "../ssl/directives.js";
import { loadFile, reasonOf } from "../ssl/files.js";
import type { Tls } from "../upstream/connection.js";
import type { ProxyConf } from "./directives.js";
import type { ProxyRequest } from "./request.js";
import { hostOf } from "./url.js";

const tls = () => process.getBuiltinModule("node:tls");

/** The TLS settings of the blocks that say the same, with their files loaded. Its methods throw a ConfigError. */
class ClientContext {
  private readonly trusted: Bytes | undefined;
  private readonly revoked: Bytes | undefined;
  private authorities: readonly X509Certificate[] | undefined = undefined;
  /** By the digest of the certificate and the key that they present. */
  private readonly contexts = new Map<string, SecureContext>();
  private readonly fixed: readonly [id: string, SecureContext] | undefined;

  constructor(
    private readonly conf: ProxyConf,
    readonly id: number,
  ) {
    const { proxy_ssl_certificate: certificate, proxy_ssl_certificate_key: key, proxy_ssl_verify: verifies } = conf;
    const read = (what: string, file: Bytes | undefined) =>
      verifies && file ? loadFile(what, file, String) : undefined;
    this.trusted = read("trusted certificates", conf.proxy_ssl_trusted_certificate);
    this.revoked = read("revocation list", conf.proxy_ssl_crl);
    if (certificate && !key) {
      throw new ConfigError('no "proxy_ssl_certificate_key" is defined for the certificate', certificate.position);
    }
    const hasVariables = certificate && [certificate, key!].some(({ name }) => typeof name !== "string");
    this.fixed = hasVariables ? undefined : this.load(undefined);
  }

  /** As in nginx, files whose names have variables are read at each use, so that a change in them shows. */
  contextFor(exchange: Exchange): readonly [id: string, SecureContext] {
    return this.fixed ?? this.load(exchange);
  }

  /** A kept connection keeps this function, so it must close over nothing of the request. */
  checkerFor(name: Bytes): Tls["options"]["checkServerIdentity"] {
    return (_, certificate) => {
      if (!this.isShortEnough(certificate as DetailedPeerCertificate)) {
        return Object.assign(new Error("certificate chain too long"), { code: "CERT_CHAIN_TOO_LONG" });
      }
      if (!tls().checkServerIdentity(name, certificate)) return undefined;
      return new Error(`upstream SSL certificate does not match "${name}"`);
    };
  }

  private isShortEnough(leaf: DetailedPeerCertificate): boolean {
    const { proxy_ssl_verify_depth: depth } = this.conf;
    const links = linksOf(leaf);
    if (links.length - 2 <= depth) return true;
    // The server may have sent more than it takes to reach a trusted root.
    this.authorities ??= CertificateChain.fromPem(this.trusted ?? tls().rootCertificates.join("\n")).certificates;
    const sent = CertificateChain.fromDer(Buffer.concat(links.map(({ raw }) => raw)));
    return isWithinDepth(sent.certificates, this.authorities, depth);
  }

  private load(exchange: Exchange | undefined): [id: string, SecureContext] {
    const { conf, contexts } = this;
    const certificate = nameOf(conf.proxy_ssl_certificate, exchange);
    const key = certificate && nameOf(conf.proxy_ssl_certificate_key, exchange);
    const text = key ? loadFile("certificate", certificate, String) + loadFile("certificate key", key, String) : "";
    const id = text && digest("sha256", text, "hex");
    const context = contexts.get(id) ?? this.create(key ? this.loadIdentity(certificate, key) : undefined);
    contexts.delete(id);
    contexts.set(id, context);
    if (contexts.size > MAX_KEPT_CERTIFICATES) contexts.delete(contexts.keys().next().value!);
    return [id, context];
  }

  private loadIdentity(certificate: Bytes, key: Bytes): Identity {
    return {
      certificate: loadFile("certificate", certificate, CertificateChain.fromPem),
      key: loadFile("certificate key", key, (pem) => PrivateKey.fromPem(pem, this.conf.proxy_ssl_password_file)),
    };
  }

  private create(identity: Identity | undefined): SecureContext {
    const { conf, trusted, revoked } = this;
    const protocols = conf.proxy_ssl_protocols.length > 0 ? conf.proxy_ssl_protocols : undefined;
    try {
      return tls().createSecureContext({
        ...contextOptions({ protocols, ciphers: conf.proxy_ssl_ciphers, commands: conf.proxy_ssl_conf_command }),
        // Without a file, Node's own list applies, which takes long to load.
        ca: conf.proxy_ssl_verify ? trusted : [],
        crl: revoked && splitRevocationLists(revoked),
        cert: identity?.certificate.pem,
        key: identity?.key.pem,
      });
    } catch (error) {
      throw new ConfigError(`cannot set up TLS toward the upstream: ${reasonOf(error)}`);
    }
  }
}

/** A path, or `data:` and a text. It is empty for none. */
function nameOf(source: PemSource | undefined, exchange: Exchange | undefined): Bytes {
  if (!source) return "";
  const written = exchange ? expand(exchange, source.name) : (source.name as Bytes);
  if (written === "" || written.startsWith("data:")) return written;
  const path = exchange ? expandPath(exchange, source.name, source.folder) : fromPrefix(source.folder, written);
  if (path === undefined) throw new ConfigError("cannot load a certificate or a key from outside its folder");
  return path;
}

const contextsOf = perWorker(() => ({
  byBlock: new WeakMap<ProxyConf, ClientContext>(),
  bySettings: new Map<string, ClientContext>(),
}));

/** Loads the block's files, if that has not been done. It throws a ConfigError. */
export function clientContextOf(worker: Worker, conf: ProxyConf): ClientContext {
  const { byBlock, bySettings } = contextsOf(worker);
  let context = byBlock.get(conf);
  if (context) return context;
  const own = Object.entries(conf).filter(([key]) => key.startsWith("proxy_ssl_") && key !== "proxy_ssl_name");
  const settings = JSON.stringify(own, (key, value: unknown) => (key === "position" ? undefined : value));
  context = bySettings.get(settings) ?? new ClientContext(conf, bySettings.size);
  bySettings.set(settings, context);
  byBlock.set(conf, context);
  return context;
}

/** `host` is the name that a hook has given the peer. It throws a ConfigError. */
export function tlsFor({ exchange, conf, url }: ProxyRequest, host = hostOf(url)): Tls {
  const written = conf.proxy_ssl_name === undefined ? host : expand(exchange, conf.proxy_ssl_name);
  const name = written.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
  const servername = conf.proxy_ssl_server_name && !isIP(name) ? name : "";
  const client = clientContextOf(exchange.worker, conf);
  const [identity, secureContext] = client.contextFor(exchange);
  const verifies = conf.proxy_ssl_verify;
  return {
    key: `${client.id} ${identity} ${verifies ? name : servername}`,
    reusesSessions: conf.proxy_ssl_session_reuse,
    options: {
      servername,
      secureContext,
      rejectUnauthorized: verifies,
      checkServerIdentity: verifies ? client.checkerFor(name) : acceptAny,
    },
  };
}

const acceptAny = (): undefined => undefined;
