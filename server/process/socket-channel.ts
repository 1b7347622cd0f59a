// Passes accepted sockets from one thread to another. Node has no public way to, so this does what `cluster` does
// between processes, with the same bindings: the descriptor goes over a Unix socket, and arrives as a copy.

import { mkdtempSync, rmSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getSystemErrorName } from "node:util";

interface Completion {
  oncomplete(status: number): void;
}

interface Pipe {
  readonly fd: number;
  pendingHandle: object | undefined;
  onconnection(status: number, accepted: Pipe): void;
  bind(path: string): number;
  listen(backlog: number): number;
  connect(request: Completion, path: string): number;
  open(fd: number): number;
  writeUtf8String(request: Completion, text: string, handle: unknown): number;
  unref(): void;
  close(): void;
}

interface Bindings {
  binding(name: "stream_wrap"): { WriteWrap: new () => Completion };
  binding(name: "pipe_wrap"): {
    Pipe: new (type: number) => Pipe;
    PipeConnectWrap: new () => Completion;
    constants: { SERVER: number; IPC: number };
  };
}

const { Pipe, PipeConnectWrap, constants } = (process as unknown as Bindings).binding("pipe_wrap");
const { WriteWrap } = (process as unknown as Bindings).binding("stream_wrap");

const channelError = (status: number): Error =>
  new Error(`the channel to a worker thread failed: ${getSystemErrorName(status)}`);

function check(status: number): void {
  if (status < 0) throw channelError(status);
}

const socketOn = (handle: unknown, options: SocketConstructorOpts = {}): Socket =>
  new Socket({ handle, ...options } as SocketConstructorOpts);

/** The main thread's end. The worker finds it at `path`, in a folder that no other user can enter. */
export class SocketSender {
  private readonly folder = mkdtempSync(join(tmpdir(), "run-lua-"));
  readonly path = join(this.folder, "s");
  readonly connected: Promise<void>;
  private readonly listener = new Pipe(constants.SERVER);
  private readonly pipe = new Pipe(constants.IPC);

  constructor() {
    check(this.listener.bind(this.path));
    check(this.listener.listen(1));
    this.connected = new Promise((resolve, reject) => {
      this.listener.onconnection = (status, accepted) => {
        this.stopListening();
        if (status < 0) return reject(channelError(status));
        // An accepted pipe cannot carry descriptors, so one that can takes over. Only that one may ever close it.
        accepted.unref();
        this.pipe.open(accepted.fd);
        resolve();
      };
    });
  }

  /** Send no more until the worker has confirmed this one. The caller still has its own copy to close. */
  send(socket: Socket, label: string, onFailure: () => void): void {
    const request = new WriteWrap();
    request.oncomplete = (status) => status < 0 && onFailure();
    const status = this.pipe.writeUtf8String(request, label, (socket as unknown as { _handle: unknown })._handle);
    if (status < 0) process.nextTick(onFailure);
  }

  close(): void {
    this.stopListening();
    this.pipe.close();
  }

  private stopListening(): void {
    this.listener.close();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** The worker's end. A label comes without its socket when the process is out of descriptors. */
export function receiveSockets(path: string, receive: (label: string, socket: Socket | undefined) => void): void {
  const pipe = new Pipe(constants.IPC);
  const request = new PipeConnectWrap();
  request.oncomplete = (status) => {
    check(status);
    socketOn(pipe).on("data", (label) => {
      const handle = pipe.pendingHandle;
      pipe.pendingHandle = undefined;
      receive(label.toString(), handle && socketOn(handle, { allowHalfOpen: true }));
    });
  };
  check(pipe.connect(request, path));
}
