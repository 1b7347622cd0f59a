import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { getText } from "./http-client.js";

/** The built command; `npm test` builds it first. */
export const RUN_LUA = fileURLToPath(new URL("../../dist/run-lua.js", import.meta.url));

export interface CommandOptions {
  cwd?: string;
  env?: Record<string, string>;
}

/** Starts a program that is killed, at the latest, when the running test ends. Its output is read as bytes. */
export function startProgram(program: string, args: string[], { cwd, env }: CommandOptions = {}) {
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  const watchers = new Set<() => void>();
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("latin1").on("data", (chunk) => {
      output[name] += chunk;
      for (const watcher of watchers) watcher();
    });
  }
  const ended = new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on("close", (status) => resolve({ status, ...output })),
  );
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });

  /** Resolves to the match once either stream has shown `pattern` that many times. */
  const printed = (pattern: RegExp, times = 1) =>
    new Promise<RegExpMatchArray>((resolve, reject) => {
      const look = () => {
        const match = [...`${output.stdout}\n${output.stderr}`.matchAll(new RegExp(pattern, "g"))][times - 1];
        if (match) resolve(match);
      };
      watchers.add(look);
      look();
      void ended.then(() => reject(new Error(`ended without ${pattern}:\n${output.stdout}${output.stderr}`)));
    });
  return { child, output, ended, printed };
}

export const startCommand = (args: string[], options?: CommandOptions) =>
  startProgram(process.execPath, [RUN_LUA, ...args], options);

/** Runs `run-lua` to its end. */
export function runCommand(args: string[], options: CommandOptions & { input?: string } = {}) {
  const { child, ended } = startCommand(args, options);
  child.stdin.on("error", () => {}).end(options.input);
  return ended;
}

/** Starts `run-lua serve`, and waits until it listens. Without `-c`, it takes a free port. */
export async function startServer(args: string[], options?: CommandOptions) {
  const command = startCommand(["serve", ...args, ...(args.includes("-c") ? [] : ["--port", "0"])], options);
  const [, url] = await command.printed(/Listening on (\S+)\n/);
  const text = (path: string) => getText(url + path);
  return { ...command, url, text };
}
