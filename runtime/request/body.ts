import { closeSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bufferFromBytes, type Bytes, bytesFromBuffer, encodeUtf8 } from "../vm/index.js";
import { LogLevel } from "./log.js";
import type { Request, Resource } from "./request.js";

/** A request's body, in memory or in a file. */
export type RequestBody =
  | { readonly size: number; readonly data: Bytes; readonly file?: undefined }
  | { readonly size: number; readonly data?: undefined; readonly file: string };

export const memoryBody = (data: Bytes): RequestBody => ({ size: data.length, data });

export const bodyBytes = (body: RequestBody): Bytes => body.data ?? bytesFromBuffer(readFileSync(body.file));

/** Forgets the body, and removes its temporary file. */
export function dropBody(request: Request): void {
  const { bodyFile } = request;
  request.body = request.bodyFile = undefined;
  if (bodyFile === undefined) return;
  request.letGo(bodyFile);
  bodyFile.release();
}

/** Removes the body's file when the request closes or gets another body. */
export function removeWithRequest(request: Request, file: string): void {
  request.bodyFile = {
    release() {
      try {
        rmSync(file, { force: true });
      } catch (error) {
        request.log(LogLevel.Crit, encodeUtf8(`cannot remove "${file}": ${(error as Error).message}`));
      }
    },
  };
  request.hold(request.bodyFile);
}

/** Collects a body in memory, and in a temporary file once it outgrows the buffer. It throws the file system's errors. */
export class BodyWriter implements Resource {
  size = 0;
  private data: Bytes = "";
  private file: string | undefined = undefined;
  private descriptor: number | undefined = undefined;

  constructor(
    private readonly request: Request,
    private readonly bufferSize = request.settings.bodyBufferSize,
  ) {}

  append(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.file === undefined && this.size > this.bufferSize) this.moveToFile();
    if (this.descriptor === undefined) this.data += bytesFromBuffer(chunk);
    else writeFileSync(this.descriptor, chunk);
  }

  /** Makes what was appended the request's body. */
  finish(): void {
    const { request } = this;
    if (this.file === undefined && request.settings.bodyInFileOnly !== "off") this.moveToFile();
    this.release();
    request.letGo(this);
    request.body = this.file === undefined ? memoryBody(this.data) : { size: this.size, file: this.file };
    request.bodyState = "read";
  }

  release(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private moveToFile(): void {
    const { request } = this;
    const { bodyTempPath, bodyInFileOnly } = request.settings;
    if (bodyTempPath !== undefined) mkdirSync(bodyTempPath, { recursive: true, mode: 0o700 });
    const digits = process.getBuiltinModule("node:crypto").randomInt(1e13, 1e14);
    const file = bodyTempPath
      ? join(bodyTempPath, `${digits}`)
      : join(process.getBuiltinModule("node:os").tmpdir(), `fengari-resty-body-${digits}`);
    this.descriptor = openSync(file, "wx", 0o600);
    this.file = file;
    request.hold(this);
    // ngx_lua removes the files that it has read, whatever the directive says.
    if (bodyInFileOnly !== "on" || request.handler !== undefined) removeWithRequest(request, file);
    const level = bodyInFileOnly === "off" ? LogLevel.Warn : LogLevel.Notice;
    request.log(level, `a client request body is buffered to a temporary file ${encodeUtf8(file)}`);
    writeFileSync(this.descriptor, bufferFromBytes(this.data));
    this.data = "";
  }
}
