import type { Bytes } from "../../vm/index.js";
import { decodingError, type Reply, respPackage, toReply, TYPE_MAPPING } from "./codec.js";
import type { Subscriptions } from "./subscriptions.js";

const LINE_FEED = 10;

const getTypeMapping = () => TYPE_MAPPING;

/** Turns the bytes of one connection into replies, in order. */
export class ReplyStream {
  readonly replies: Reply[] = [];
  /** Present from the first SUBSCRIBE to the last UNSUBSCRIBE. */
  subscriptions: Subscriptions | undefined = undefined;
  /** The decoder gives a reply before its last CRLF has come; until it has, the connection is not fit for a pool. */
  atLineEnd = true;
  /** The bytes were not RESP2, and nothing after them can be trusted. */
  error: Bytes | undefined = undefined;
  private readonly decoder;

  constructor() {
    const onReply = (decoded: unknown): void => {
      const reply = toReply(decoded);
      if (!this.subscriptions?.keepMessage(reply)) this.replies.push(reply);
    };
    this.decoder = new (respPackage().Decoder)({ onReply, onErrorReply: onReply, onPush: onReply, getTypeMapping });
  }

  write(chunk: Buffer): void {
    this.atLineEnd = chunk[chunk.length - 1] === LINE_FEED;
    try {
      const thrown = this.decoder.write(chunk);
      if (thrown !== undefined) this.error = decodingError(thrown[0]);
    } catch (thrown) {
      this.error = decodingError(thrown);
    }
  }
}
