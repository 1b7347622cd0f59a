import type { Http2Session } from "node:http2";
import { socketOfSession } from "../../node-internals.js";
import { Connection } from "../connection.js";

const connections = new WeakMap<Http2Session, Http2Connection>();

export class Http2Connection extends Connection {
  private constructor(readonly session: Http2Session) {
    super(socketOfSession(session));
  }

  static of(session: Http2Session): Http2Connection {
    let connection = connections.get(session);
    if (!connection) {
      connection = new Http2Connection(session);
      connections.set(session, connection);
    }
    return connection;
  }

  /** Sends GOAWAY. The streams that are open go on. */
  override drain(): void {
    this.session.close();
  }

  override destroy(): void {
    this.socket.destroy();
  }
}
