import type { ChildProcessByStdio } from "node:child_process";
import type { Readable, Writable } from "node:stream";
import type { Report } from "./report.js";

// `$0` is the user's id. The files are fixed at the start, so the server cannot ask for any other. Links are not followed.
const SCRIPT = `
trap '' HUP INT QUIT TERM USR1 PIPE
while read -r _; do
  for entry; do
    case $entry in log:*) file=\${entry#log:} ;; *) continue ;; esac
    [ -h "$file" ] && continue
    [ -e "$file" ] || (set -C; : >"$file")
    [ -f "$file" ] && chown -h "$0" "$file"
  done
  echo
done
for entry; do
  case $entry in remove:*) rm -f -- "\${entry#remove:}" ;; esac
done`;

export interface RootsFiles {
  /** Absolute paths, as are those to remove when the server ends. */
  readonly logs: readonly string[];
  readonly toRemove: readonly string[];
}

/** A shell that stays root when the server does not, for what nginx's master does with files. It ends with the server. */
export class RootHelper {
  private readonly shell: ChildProcessByStdio<Writable, Readable, null>;
  private readonly ended: Promise<void>;
  private readonly waiting: (() => void)[] = [];

  constructor(uid: number, { logs, toRemove }: RootsFiles, report: Report) {
    const { spawn } = process.getBuiltinModule("node:child_process");
    const entries = [...logs.map((path) => `log:${path}`), ...toRemove.map((path) => `remove:${path}`)];
    this.shell = spawn("/bin/sh", ["-c", SCRIPT, `${uid}`, ...entries], {
      stdio: ["pipe", "pipe", "ignore"],
      cwd: "/",
    });
    this.shell.on("error", (error) => report("warn", `root's files will not be looked after: ${error.message}`));
    this.shell.stdin.on("error", () => {});
    this.shell.stdout.on("data", (lines: Buffer) => this.waiting.splice(0, lines.length).forEach((done) => done()));
    this.ended = new Promise((resolve) => this.shell.on("close", () => resolve()));
  }

  /** Makes the logs that were rotated away, and gives them to the user. */
  restoreLogs(): Promise<void> {
    this.shell.stdin.write("\n");
    return Promise.race([new Promise<void>((done) => this.waiting.push(done)), this.ended]);
  }

  removeFiles(): Promise<void> {
    this.shell.stdin.end();
    return this.ended;
  }
}
