import type { Socket } from "node:net";
import { Duplex } from "node:stream";

/** A stream that stands in for a socket, so that a parser can be given other input. The caller pushes the data. */
export function bridgeTo(socket: Socket, close = () => socket.destroySoon()): Duplex {
  const bridge = new Duplex({
    read: () => socket.resume(),
    write: (chunk: Buffer, _, done) => socket.write(chunk, done),
    final(done) {
      close();
      done();
    },
    destroy(error, done) {
      close();
      done(error);
    },
  });
  socket.on("end", () => bridge.push(null)).on("close", () => bridge.destroy());
  return bridge;
}
