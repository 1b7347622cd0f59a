import type { Http2Session } from "node:http2";
import type { Socket } from "node:net";
import { socketOfSession } from "../../node-internals.js";
import { Connection, LINGERING_TIME } from "../connection.js";

const connections = new WeakMap<Http2Session, Http2Connection>();

export class Http2Connection extends Connection {
  /** The requests that are under way, though their streams may have closed. */
  running = 0;
  private idleTimer: NodeJS.Timeout | undefined = undefined;
  private idleTime = 0;

  private constructor(
    readonly session: Http2Session,
    socket: Socket,
  ) {
    super(socket);
    this.onClose(() => clearTimeout(this.idleTimer));
  }

  static of(session: Http2Session, socket?: Socket): Http2Connection {
    let connection = connections.get(session);
    if (!connection) {
      connection = new Http2Connection(session, socket ?? socketOfSession(session));
      connections.set(session, connection);
    }
    return connection;
  }

  override get isIdle(): boolean {
    return this.running === 0;
  }

  /** For a site's own listener. Node's timeout would be put off by every ping. */
  closeAfterIdling(time: number): void {
    if (this.socket.destroyed) return;
    if (this.isClosing) time = LINGERING_TIME;
    if (this.idleTimer && time === this.idleTime) return void this.idleTimer.refresh();
    clearTimeout(this.idleTimer);
    this.idleTime = time;
    this.idleTimer = setTimeout(() => this.isIdle && this.closeIdle(), time);
  }

  /** The first call sends GOAWAY. The second is for a client that has not left at that. */
  override closeIdle(): void {
    if (this.isClosing) return this.destroy();
    this.session.close();
    this.closeAfterIdling(LINGERING_TIME);
  }

  /** Sends GOAWAY. The streams that are open go on. */
  override drain(): void {
    this.session.close();
  }

  override destroy(): void {
    this.socket.destroy();
  }

  private get isClosing(): boolean {
    return this.session.closed || this.session.destroyed;
  }
}
