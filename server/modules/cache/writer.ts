import type { Request } from "../../../runtime/request/request.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import type { Cache } from "./cache.js";
import { checksum, encodeHead, type StoredHead } from "./format.js";
import { PendingFile, type Recorder } from "./pending-file.js";

/** Writes an answer into a cache, under a name. */
export class EntryWriter implements Recorder {
  private readonly file: PendingFile;
  private readonly bodyStart: number;
  private bodyLength = 0;
  private bodyChecksum = 0;

  /** `onEnd` is called once the file is in its place or given up, perhaps more than once. */
  constructor(
    request: Request,
    private readonly cache: Cache,
    private readonly name: Bytes,
    private readonly head: StoredHead,
    private readonly onEnd: () => void,
  ) {
    this.file = new PendingFile(request, cache.pathOf(name), cache.pendingFolder);
    this.bodyStart = encodeHead(head).length;
  }

  get isRecording(): boolean {
    return this.file.isOpen;
  }

  write(data: Bytes): void {
    if (!this.isRecording) return this.onEnd();
    const bytes = bufferFromBytes(data);
    this.file.write(bytes, this.bodyStart + this.bodyLength);
    this.bodyLength += bytes.length;
    this.bodyChecksum = checksum(bytes, this.bodyChecksum);
  }

  finish(): void {
    const { bodyLength, bodyChecksum, file } = this;
    file.write(encodeHead({ ...this.head, bodyLength, bodyChecksum }), 0);
    if (file.publish()) this.cache.keys.noteFile(this.name, this.bodyStart + bodyLength, bodyChecksum);
    this.onEnd();
  }

  discard(): void {
    this.file.discard();
    this.onEnd();
  }
}
