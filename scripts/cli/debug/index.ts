import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { CommandError, usageError } from "../command-error.js";
import { CommandLine, describeOptions } from "../options.js";
import { Session } from "./adapter/session.js";
import { writeExtension } from "./vscode-extension.js";

// Both sides are one entry of the build: a second would cut the runtime into more chunks, and slow every start.
export { becomeDebuggee } from "./debuggee/index.js";

const OPTIONS = {
  port: { value: "PORT", help: "wait for editors on 127.0.0.1; 0 takes a free port" },
  vscode: { value: "FILE.vsix", help: "write the extension that VS Code needs, and exit" },
  help: { short: "h", help: "print this help" },
};

const HELP = `Usage: run-lua debug [options]

Is the debugger of an editor that speaks the Debug Adapter Protocol, on standard input and output or on a port.
The editor's launch configuration says what to run: a script, or the arguments of serve or test.

${describeOptions(OPTIONS)}`;

export async function run(args: string[]): Promise<number> {
  const line = new CommandLine(args, OPTIONS);
  const [operand] = line.operands;
  if (operand !== undefined) throw usageError(`debug takes no "${operand}": the editor's launch says what to run`);
  const port = line.integer("port", 0, 65535);
  if (line.has("help")) console.log(HELP);
  else if (line.has("vscode")) await writeExtension(line.last("vscode")!);
  else if (port !== undefined) await listen(port);
  else {
    if (process.stdin.isTTY) console.error("run-lua: waiting for an editor on standard input (see run-lua debug -h)");
    await new Session(process.stdin, process.stdout).ended;
  }
  return 0;
}

/** Serves until a signal ends the process. Each connection is a session. */
async function listen(port: number): Promise<void> {
  const server = createServer({ noDelay: true }, accept).listen(port, "127.0.0.1");
  await once(server, "listening").catch((error: Error) => {
    throw new CommandError(error.message);
  });
  console.log(`Listening on 127.0.0.1:${(server.address() as AddressInfo).port}`);
  await once(server, "close");
}

const FIRST_HEADER = "Content-Length:";

/** A web page can POST to a loopback port, and the protocol's parser would take the body for a request. */
function accept(socket: Socket): void {
  socket.on("error", () => socket.destroy());
  socket.on("readable", function look() {
    const start: Buffer | null = socket.read(FIRST_HEADER.length);
    if (start === null) return;
    socket.off("readable", look);
    if (start.toString("latin1") !== FIRST_HEADER) return void socket.destroy();
    socket.unshift(start);
    void new Session(socket, socket).ended.then(() => socket.end());
  });
}
