import { mkdtempSync, rmSync } from "node:fs";
import type { Server, Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { receiveSockets, SocketPipe } from "../node-internals.js";

/** Passes accepted sockets to a worker thread, which finds it at `path`, in a folder that no other user can enter. */
export class SocketSender extends SocketPipe {
  readonly path: string;
  private readonly removeFolder: () => void;

  constructor() {
    const folder = mkdtempSync(join(tmpdir(), "run-lua-"));
    const path = join(folder, "s");
    super(path);
    this.path = path;
    this.removeFolder = () => rmSync(folder, { recursive: true, force: true });
    this.connected.then(this.removeFolder, this.removeFolder);
  }

  override close(): void {
    super.close();
    this.removeFolder();
  }
}

/** A copy of a server's descriptor that accepts nothing. Node has no `dup`, but a channel delivers copies. */
export async function duplicateSocket(server: Server): Promise<Socket | undefined> {
  const channel = new SocketSender();
  try {
    return await new Promise((resolve, reject) => {
      receiveSockets(channel.path, (_, copy) => resolve(copy));
      channel.connected.then(() => channel.send(server, "copy", () => resolve(undefined)), reject);
    });
  } finally {
    channel.close();
  }
}
