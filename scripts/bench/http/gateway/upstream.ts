import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

export const DOCUMENT = JSON.stringify({ text: "x".repeat(1013) });

/**
 * Answers each request with the document, and with the signature that it was sent, and gives its port. It shares a core
 * with wrk, so it parses nothing more: one read is one request.
 */
export async function startUpstream(): Promise<number> {
  const date = new Date().toUTCString();
  const head = `HTTP/1.1 200 OK\r\nServer: upstream\r\nDate: ${date}\r\nContent-Type: application/json\r\nConnection: keep-alive\r\n`;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on("error", () => socket.destroy());
    socket.on("data", (request: Buffer) => {
      const signature = /\nx-signature: (.*)/i.exec(request.toString("latin1"))?.[1] ?? "none";
      socket.write(`${head}X-Signed: ${signature}\r\nContent-Length: ${DOCUMENT.length}\r\n\r\n${DOCUMENT}`, "latin1");
    });
    socket.unref();
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return (server.address() as AddressInfo).port;
}
