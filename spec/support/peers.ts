import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import type { RuntimeOptions } from "../../runtime/create-runtime.js";
import { luaRuntime } from "./lua.js";

const certificate = (name: string) => fileURLToPath(new URL(`certificates/${name}.pem`, import.meta.url));

/** A certificate for `peer.test`, with one intermediate below the authority. The key protects nothing. */
export const TEST_TLS = {
  authorityFile: certificate("authority"),
  ca: readFileSync(certificate("authority"), "latin1"),
  cert: readFileSync(certificate("chain"), "latin1"),
  key: readFileSync(certificate("key"), "latin1"),
};

/** A self-signed certificate for `rsa.test`, followed by its key. */
export const TEST_RSA = readFileSync(certificate("rsa"), "latin1");

/** Likewise for a client, whose name needs escapes. */
export const TEST_CLIENT = readFileSync(certificate("client"), "latin1");

/** Listens on loopback, or on the path, until the test ends. */
export async function listen(server: Server, path?: string) {
  const sockets: Socket[] = [];
  const closings: Promise<unknown>[] = [];
  server.on("connection", (socket: Socket) => {
    sockets.push(socket.on("error", () => {}));
    closings.push(new Promise((resolve) => socket.on("close", resolve)));
  });
  await once(server.listen(path ? { path } : { port: 0, host: "127.0.0.1" }), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: (server.address() as AddressInfo).port, sockets, allClosed: () => Promise.all(closings) };
}

export const tcpPeer = (serve: (socket: Socket) => void) => listen(createServer({ noDelay: true }, serve));

export const echoPeer = () => tcpPeer((socket) => socket.pipe(socket));

/** Answers each datagram with those that `answer` gives. */
export async function udpPeer(answer: (datagram: Buffer) => Buffer[]): Promise<number> {
  const socket = createSocket("udp4", (datagram, sender) => {
    for (const reply of answer(datagram)) socket.send(reply, sender.port, sender.address);
  });
  await once(socket.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => void socket.close());
  return socket.address().port;
}

const SHOW = `
  local function text(value)
    if value == ngx.null then return "null" end
    if type(value) ~= "table" then return type(value) == "string" and "'" .. value .. "'" or tostring(value) end
    local items = {}
    for index, item in ipairs(value) do items[index] = text(item) end
    return "{" .. table.concat(items, " ") .. "}"
  end
  function show(...)
    local values = {}
    for index = 1, select("#", ...) do values[index] = text((select(index, ...))) end
    ngx.say(table.concat(values, " "))
  end`;

/** A runtime with the globals `PORT`, and `show`, which prints its arguments on a line. `lines` runs code there. */
export function socketRuntime(port: number, options?: RuntimeOptions, prelude = "") {
  const lua = luaRuntime(options);
  lua.runtime.vm.call(lua.load(`PORT = ${port} ${SHOW} ${prelude}`));
  const lines = async (...args: Parameters<typeof lua.run>) => (await lua.run(...args)).split("\n").slice(0, -1);
  return { ...lua, lines };
}
