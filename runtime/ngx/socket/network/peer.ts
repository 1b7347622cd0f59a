import type { Socket } from "node:net";
import { Connection } from "./connection.js";

/** How long a closed connection may go without progress on the output that `send` has accepted. */
const LINGER = 30_000;

/** A connection that we opened, to a server. */
export class PeerConnection extends Connection<Socket> {
  /** Set once the TLS handshake is done. */
  tls: TlsSession | undefined = undefined;

  /** Like close(2): what has been sent is still delivered. */
  close(): void {
    const { stream } = this;
    this.abandon();
    if (stream.writableLength === 0) stream.destroy();
    else stream.setTimeout(LINGER, () => stream.destroy()).destroySoon();
  }
}

/** What `sslhandshake` returns, so that a later handshake can resume it. */
export class TlsSession {
  /** With TLS 1.3 it arrives after the handshake. */
  ticket: Buffer | undefined = undefined;
  /** The server's, in DER: a resumed handshake does not show it again. */
  certificate: Buffer | undefined = undefined;
}
