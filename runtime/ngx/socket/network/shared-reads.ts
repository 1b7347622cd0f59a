import type { OnReadOpts } from "node:net";

/** Every read lands here. Node would allocate this much for each, however short. */
let scratch: Buffer | undefined;

/** A socket's `onread` option. The next read of any socket overwrites the chunk, so copy what is to be kept. */
export function sharedReads(onData: (chunk: Buffer) => void): OnReadOpts {
  const buffer = (scratch ??= Buffer.allocUnsafeSlow(64 * 1024));
  return {
    buffer,
    callback(size) {
      onData(buffer.subarray(0, size));
      return true;
    },
  };
}
