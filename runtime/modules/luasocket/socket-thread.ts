import type { RemoteInfo, Socket as UdpSocket } from "node:dgram";
import type { AddressInfo, Server, Socket } from "node:net";
import type { MessagePort } from "node:worker_threads";

export type Scalar = string | number | boolean | undefined;

export interface Question {
  readonly serial: number;
  readonly operation: string;
  /** In milliseconds. */
  readonly timeout: number;
  readonly args: readonly (Scalar | Scalar[])[];
}

export interface Answer {
  readonly serial: number;
  readonly values?: Scalar[];
  readonly failure?: { readonly code: string; readonly message: string };
}

export interface ThreadData {
  readonly port: MessagePort;
  /** Goes up when the thread has started, and after each answer. */
  readonly answered: Int32Array;
}

/** A socket, which Lua knows by a number. */
interface Entry {
  stream?: Socket;
  /** Node cannot bind without listening, so a socket that is only bound has one too. */
  server?: Server;
  udp?: UdpSocket;
  isConnected?: boolean;
  failure?: Error;
  readonly options: Record<string, Scalar>;
  readonly chunks: string[];
  readonly clients: Socket[];
  readonly datagrams: [Buffer, RemoteInfo][];
}

/**
 * The thread that owns LuaSocket's sockets, so that Lua's thread can block on them. Its source is what the thread
 * runs, which needs no file beside a bundle: it may refer to nothing outside itself.
 */
export function socketThread(): void {
  const net = process.getBuiltinModule("node:net");
  const dns = process.getBuiltinModule("node:dns/promises");
  const { once } = process.getBuiltinModule("node:events");
  const { port, answered } = process.getBuiltinModule("node:worker_threads").workerData as ThreadData;
  const MAX_QUEUED = 1024;

  const entries = new Map<number, Entry>();
  let deadline = Infinity;
  /** Tests again what the latest question waits for. */
  let wake = (): void => {};
  const onEvent = () => wake();
  const failure = (code: string) => Object.assign(new Error(code), { code });

  function entry(id: number): Entry {
    if (!entries.has(id)) entries.set(id, { options: {}, chunks: [], clients: [], datagrams: [] });
    return entries.get(id)!;
  }

  /** Waits until the condition holds or the time is up, and tells which. */
  function wait(condition: () => unknown): Promise<boolean> {
    return new Promise((resolve) => {
      if (condition()) return resolve(true);
      const finish = (holds: boolean) => (clearTimeout(timer), resolve(holds));
      const left = deadline - performance.now();
      const timer = left < 2 ** 31 ? setTimeout(() => setImmediate(finish, false), left) : undefined;
      wake = () => void (condition() && finish(true));
    });
  }

  async function need(condition: () => unknown): Promise<void> {
    if (!(await wait(condition))) throw failure("ETIMEDOUT");
  }

  const isOver = ({ stream, failure }: Entry) => failure ?? stream?.readableEnded;
  const isReadable = (it: Entry) => it.chunks.length + it.clients.length + it.datagrams.length > 0 || isOver(it);
  const isWritable = (it: Entry) => it.udp ?? it.failure ?? (it.isConnected && it.stream!.writableLength === 0);
  const describe = ({ address, port, family }: AddressInfo) => [address, port, family === "IPv6" ? "inet6" : "inet"];

  function applyOptions({ stream, udp, options }: Entry): void {
    stream?.setNoDelay(options["tcp-nodelay"] === true);
    stream?.setKeepAlive(options.keepalive === true, 1000 * Number(options["tcp-keepidle"] ?? 0));
    udp?.setBroadcast(options.broadcast === true);
    udp?.setMulticastLoopback(options["ip-multicast-loop"] !== false);
    udp?.setMulticastTTL(Number(options["ip-multicast-ttl"] ?? 1));
    if (options["recv-buffer-size"]) udp?.setRecvBufferSize(Number(options["recv-buffer-size"]));
    if (options["send-buffer-size"]) udp?.setSendBufferSize(Number(options["send-buffer-size"]));
  }

  function adopt(it: Entry, stream: Socket): void {
    Object.assign(it, { stream, failure: undefined, isConnected: !stream.connecting });
    stream.on("connect", () => ((it.isConnected = true), wake())).on("end", onEvent);
    stream.on("error", (error) => ((it.failure = error), wake()));
    stream.on("data", (chunk: Buffer) => {
      if (it.chunks.push(chunk.toString("latin1")) > 1) stream.pause();
      wake();
    });
    stream.resume();
    applyOptions(it);
  }

  async function bindUdp(it: Entry, address: string, port: number): Promise<UdpSocket> {
    const type = net.isIPv6(address) ? "udp6" : "udp4";
    const udp = process.getBuiltinModule("node:dgram").createSocket({ type, reuseAddr: it.options.reuseaddr === true });
    await once(udp.bind(port, address), "listening").catch((error: Error) => Promise.reject((udp.close(), error)));
    udp.on(
      "message",
      (data, sender) => (it.datagrams.length < MAX_QUEUED && it.datagrams.push([data, sender]), wake()),
    );
    udp.on("error", (error) => ((it.failure = error), wake()));
    it.udp = udp;
    applyOptions(it);
    return udp;
  }

  const udpFor = async (it: Entry, peer: string) => it.udp ?? bindUdp(it, net.isIPv6(peer) ? "::" : "0.0.0.0", 0);

  const operations = {
    async resolve(host: string, family: number) {
      return (await dns.lookup(host, { family, all: true })).map(({ address }) => address);
    },
    reverse: async (address: string, port: number) => Object.values(await dns.lookupService(address, port)),
    hostName: () => [process.getBuiltinModule("node:os").hostname()],

    async bind(id: number, host: string, port: number) {
      const it = entry(id);
      const server = net.createServer({ allowHalfOpen: true, pauseOnConnect: true }, (client) => {
        it.clients.push(client.on("error", onEvent));
        wake();
      });
      await once(server.listen({ host, port, ipv6Only: it.options["ipv6-v6only"] !== false }), "listening");
      it.server = server.on("error", onEvent);
      return [];
    },
    async accept(id: number, clientId: number) {
      const { clients } = entry(id);
      await need(() => clients.length > 0);
      adopt(entry(clientId), clients.shift()!);
      return [];
    },
    /** After a timeout it goes on connecting, and may be asked again. */
    async connect(id: number, host: string, port: number) {
      const it = entry(id);
      if (it.stream === undefined) {
        const local = it.server?.address() as AddressInfo | undefined;
        if (it.server) await once(it.server.close(), "close");
        it.server = undefined;
        adopt(
          it,
          net.connect({ host, port, allowHalfOpen: true, localAddress: local?.address, localPort: local?.port }),
        );
        if (performance.now() >= deadline) throw failure("ETIMEDOUT");
      }
      await need(() => it.isConnected || it.failure);
      if (it.isConnected) return [];
      it.stream = undefined;
      throw it.failure!;
    },
    async receive(id: number) {
      const it = entry(id);
      if (it.stream === undefined) throw failure("ENOTCONN");
      await need(() => isReadable(it));
      if (it.chunks.length === 0) throw it.failure ?? failure("EPIPE");
      it.stream.resume();
      return [it.chunks.splice(0).join("")];
    },
    /** Data that it takes counts as sent, even if the time is up before the system has it all. */
    async send(id: number, data: string) {
      const it = entry(id);
      if (it.stream === undefined) throw failure("ENOTCONN");
      await need(() => isWritable(it));
      if (!it.stream.writable) throw failure("EPIPE");
      it.stream.write(data, "latin1", (error) => ((it.failure ??= error ?? undefined), wake()));
      await wait(() => isWritable(it));
      if (it.stream.errored) throw it.stream.errored;
      return [];
    },
    shutdown(id: number, mode: string) {
      const it = entry(id);
      if (mode !== "receive") it.stream?.end();
      if (mode !== "send") it.stream?.removeAllListeners("data").resume().push(null);
      return [];
    },

    bindUdp: async (id: number, host: string, port: number) => (await bindUdp(entry(id), host, port), []),
    async setPeer(id: number, host: string | undefined, port: number) {
      const it = entry(id);
      if (it.isConnected) it.udp!.disconnect();
      it.isConnected = false;
      if (host === undefined) return [];
      const udp = await udpFor(it, host);
      udp.connect(port, host);
      await once(udp, "connect");
      it.isConnected = true;
      return [];
    },
    async sendDatagram(id: number, data: string, host?: string, port?: number) {
      const udp = await udpFor(entry(id), host ?? "");
      const datagram = Buffer.from(data, "latin1");
      const error = await new Promise<Error | null>((sent) =>
        host === undefined ? udp.send(datagram, sent) : udp.send(datagram, port, host, sent),
      );
      if (error) throw error;
      return [];
    },
    async receiveDatagram(id: number) {
      const it = entry(id);
      await need(() => isReadable(it));
      const [next, error] = [it.datagrams.shift(), it.failure];
      if (next) return [next[0].toString("latin1"), next[1].address, next[1].port];
      it.failure = undefined;
      throw error!;
    },

    localName(id: number) {
      const { stream, server, udp } = entry(id);
      const local = (stream ?? server ?? udp)?.address() as AddressInfo | undefined;
      return local?.address ? describe(local) : [];
    },
    peerName(id: number) {
      const { stream, udp, isConnected } = entry(id);
      if (!isConnected || stream?.destroyed) throw failure("ENOTCONN");
      const { remoteAddress: address, remotePort: port, remoteFamily: family } = stream ?? {};
      return describe(udp?.remoteAddress() ?? ({ address, port, family } as AddressInfo));
    },
    pendingError(id: number) {
      const { failure } = entry(id);
      if (failure) throw failure;
      return [];
    },
    setOption(id: number, name: string, value: Scalar) {
      entry(id).options[name] = value;
      applyOptions(entry(id));
      return [];
    },
    /** For each socket of the two lists in turn, whether it is ready. */
    async select(readers: number[], writers: number[]) {
      const readiness = () => [...readers.map(entry).map(isReadable), ...writers.map(entry).map(isWritable)];
      await wait(() => readiness().some(Boolean));
      return readiness().map(Boolean);
    },
    close(id: number) {
      const { stream, server, udp, clients } = entry(id);
      entries.delete(id);
      if (stream?.writableLength && !stream.connecting) stream.destroySoon();
      else stream?.destroy();
      for (const client of clients) client.destroy();
      server?.close();
      udp?.close();
      return [];
    },
  };

  async function answer({ serial, operation, args }: Question): Promise<Answer> {
    try {
      const run = operations[operation as keyof typeof operations] as (...args: unknown[]) => Promise<Scalar[]>;
      return { serial, values: await run(...args) };
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      return { serial, failure: { code: String(code), message } };
    }
  }

  function signal(): void {
    Atomics.add(answered, 0, 1);
    Atomics.notify(answered, 0);
  }

  port.on("message", (question: Question) => {
    deadline = performance.now() + question.timeout;
    void answer(question).then((reply) => {
      port.postMessage(reply);
      signal();
    });
  });
  signal();
}
