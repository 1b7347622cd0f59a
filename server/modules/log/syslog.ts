import { isIP } from "node:net";
import { logToStandardError } from "../../../runtime/stdlib/io/log/index.js";
import { momentAt, strftime } from "../../../runtime/stdlib/index.js";
import { bufferFromBytes, type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import { type Address, formatAddress } from "../../config/address.js";
import { sendToPort, sendToUnixSocket } from "./datagrams.js";
import type { LogWriter } from "./error-log.js";
import type { Syslog } from "./syslog-address.js";

/** The most that UDP carries. A longer message is cut. */
const MAX_SYSLOG_MESSAGE = 65_507;

type Failed = (error: Error) => void;
type Send = (message: Buffer, failed: Failed) => void;

/** Gives what sends a line, in the form of RFC 3164. A line that cannot be sent goes to standard error. */
export function openSyslog(syslog: Syslog, writer: LogWriter): (line: Bytes, severity?: number) => void {
  const { server, facility, tag, hasHostname } = syslog;
  const host = hasHostname ? `${process.getBuiltinModule("node:os").hostname().toLowerCase()} ` : "";
  const send = senderTo(server);
  let hasFailed = false;
  return (line, severity = syslog.severity) => {
    const time = strftime("%b %e %H:%M:%S", momentAt(Math.floor(writer.clock.now() / 1000), writer.timeZone)!);
    const message = `<${facility * 8 + severity}>${time} ${host}${tag}: ${line.slice(0, -1)}`;
    send(bufferFromBytes(message.slice(0, MAX_SYSLOG_MESSAGE)), (error) => {
      const alert = `[alert] cannot send the log to ${formatAddress(server)}: ${error.message}; its lines follow here\n`;
      logToStandardError(hasFailed ? line : encodeUtf8(alert) + line);
      hasFailed = true;
    });
  };
}

function senderTo(server: Address): Send {
  if ("path" in server) return (message, failed) => sendToUnixSocket(message, server.path, failed);
  const { host, port } = server;
  if (isIP(host)) return (message, failed) => sendToPort(message, host, port, failed);
  // A name is looked up for its first line, and again only if that fails.
  let lookup: Promise<{ address: string }> | undefined;
  return (message, failed) => {
    lookup ??= process.getBuiltinModule("node:dns").promises.lookup(host, { order: "ipv4first" });
    lookup.then(
      ({ address }) => sendToPort(message, address, port, failed),
      (error: Error) => {
        lookup = undefined;
        failed(error);
      },
    );
  };
}
