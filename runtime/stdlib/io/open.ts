import { constants, openSync, unlinkSync } from "node:fs";
import type { Bytes } from "../../vm/index.js";
import { filePath } from "../c-string.js";
import { createTemporaryFile } from "../os/temporary.js";
import { systemError } from "../system-error.js";
import { DescriptorDevice } from "./device.js";
import { Stream } from "./stream.js";

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } = constants;

const CREATION: Partial<Record<string, number>> = { r: 0, w: O_CREAT | O_TRUNC, a: O_CREAT | O_APPEND };

/** C's `fopen`. */
export function openFile(name: Bytes, mode: Bytes): Stream {
  const creation = CREATION[mode[0]];
  if (creation === undefined) throw systemError("EINVAL");
  const readable = mode[0] === "r" || mode.includes("+");
  const writable = mode[0] !== "r" || mode.includes("+");
  const direction = readable ? (writable ? O_RDWR : O_RDONLY) : O_WRONLY;
  const descriptor = openSync(filePath(name), direction | creation | (mode.includes("x") ? O_EXCL : 0));
  const device = new DescriptorDevice(descriptor, mode[0] === "a");
  if (mode[0] === "a" && !readable) device.startAtEnd();
  return new Stream(device, { readable, writable });
}

/** A file without a name, which is gone once it is closed. */
export function openTemporaryFile(): Stream {
  const { path, descriptor } = createTemporaryFile();
  unlinkSync(path);
  return new Stream(new DescriptorDevice(descriptor), { readable: true, writable: true });
}
