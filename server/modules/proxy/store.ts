// `proxy_store`, which saves an answer's body as a plain file.

import { dirname } from "node:path";
import { parseHttpDate } from "../../../runtime/codec/http-date.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import { expandPath } from "../../core/files.js";
import { PendingFile, type Recorder } from "../cache/pending-file.js";
import { staticFiles } from "../static/index.js";
import { requestFile } from "../static/root.js";
import type { AnswerHead } from "./answer-head.js";
import type { ProxyRequest } from "./request.js";

class StoredFile implements Recorder {
  private length = 0;

  constructor(
    private readonly file: PendingFile,
    private readonly modified: number | undefined,
  ) {}

  get isRecording(): boolean {
    return this.file.isOpen;
  }

  write(data: Bytes): void {
    this.file.write(bufferFromBytes(data), this.length);
    this.length += data.length;
  }

  finish(): void {
    this.file.publish(this.modified);
  }

  discard(): void {
    this.file.discard();
  }
}

export function storeFor({ exchange, conf, method }: ProxyRequest, head: AnswerHead): Recorder | undefined {
  const { proxy_store: where } = conf;
  if (where === undefined || head.status !== 200 || method === "HEAD") return undefined;
  const path = where === true ? requestFile(exchange, staticFiles.confOf(conf).root) : expandPath(exchange, where);
  if (typeof path !== "string") return undefined;
  const file = new PendingFile(exchange.request, path, dirname(path), conf.proxy_store_access);
  return new StoredFile(file, parseHttpDate(head.headers.get("Last-Modified") ?? ""));
}
