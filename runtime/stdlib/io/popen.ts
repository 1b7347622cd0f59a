// Node offers no pipe that can be read without the event loop, so the command talks through named pipes.
import { closeSync, openSync, rmSync } from "node:fs";
import { type Bytes, type Results, tick } from "../../vm/index.js";
import { COMMAND_FUEL, exitResults, SHELL, shellCommand } from "../os/shell.js";
import { temporaryPath } from "../os/temporary.js";
import { systemError } from "../system-error.js";
import { readSome } from "./descriptor.js";
import { DescriptorDevice } from "./device.js";
import { Stream } from "./stream.js";

const REPORT = /^(.*)status=(\d+)\n/s;

class CommandDevice extends DescriptorDevice {
  constructor(
    data: number,
    private readonly status: number,
  ) {
    super(data);
  }

  /** Waits for the command to end. */
  override close(): Results {
    super.close();
    try {
      let report = "";
      while (!REPORT.test(report)) {
        const more = readSome(this.status, null);
        if (more === "") throw systemError("ECHILD");
        report += more;
      }
      const [, remark, status] = REPORT.exec(report)!;
      // The status alone does not tell a signal from `exit 137`.
      const signal = remark === "" ? 0 : Number(status) - 128;
      return signal > 0 ? [undefined, "signal", signal] : exitResults(Number(status));
    } finally {
      closeSync(this.status);
    }
  }
}

/** Runs $1 with the pipe $2 as one standard stream, and reports on the pipe $3: a remark such as `Killed`, then the status. */
const supervisor = (redirection: "<" | ">"): string =>
  `exec 3>"$3" 4>&2 2>&3; (exec ${SHELL} -c "$1" ${redirection}"$2" 2>&4 3>&- 4>&-); echo status=$? >&3`;

/** C's `popen`. */
export function openCommand(command: Bytes, mode: Bytes, env: NodeJS.ProcessEnv): Stream {
  if (!/^[rw]e?$/.test(mode)) throw systemError("EINVAL");
  tick(COMMAND_FUEL);
  const { spawn, spawnSync } = process.getBuiltinModule("node:child_process");
  const readable = mode[0] === "r";
  const [dataPipe, statusPipe] = [temporaryPath(), temporaryPath()];
  try {
    const made = spawnSync(SHELL, ["-c", 'command -p mkfifo -m 600 "$@"', "sh", dataPipe, statusPipe]);
    if (made.status !== 0) throw made.error ?? new Error(`io.popen cannot make its pipes: ${made.stderr}`);
    const args = ["-c", supervisor(readable ? ">" : "<"), "sh", shellCommand(command), dataPipe, statusPipe];
    const child = spawn(SHELL, args, { stdio: "inherit", env });
    // A failure to start shows as the missing id, before the event says so too.
    child.on("error", () => {}).unref();
    if (child.pid === undefined) throw systemError("EAGAIN");
    const status = openSync(statusPipe, "r");
    return new Stream(new CommandDevice(openSync(dataPipe, mode[0]), status), { readable, writable: !readable });
  } finally {
    rmSync(dataPipe, { force: true });
    rmSync(statusPipe, { force: true });
  }
}
