import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SocketPipe } from "../node-internals.js";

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
