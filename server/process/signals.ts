import type { Supervisor } from "./supervisor.js";

/** Under npm one Ctrl-C arrives twice: from the terminal, and passed on. */
const DUPLICATE_SIGNAL_MS = 500;

/** Gives signals their meaning in nginx, except that only the `abrupt` ones cut requests off. Resolves once stopped. */
export function handleSignals(supervisor: Supervisor, abrupt: readonly NodeJS.Signals[]): Promise<void> {
  process.on("SIGHUP", () => supervisor.reload());
  process.on("SIGUSR1", () => void supervisor.reopenLogs());
  return new Promise((resolve) => {
    let stoppingSince: number | undefined;
    const stop = (signal: NodeJS.Signals): void => {
      if (stoppingSince === undefined) {
        stoppingSince = performance.now();
        resolve(supervisor.stop());
      } else if (performance.now() - stoppingSince > DUPLICATE_SIGNAL_MS) {
        supervisor.kill();
      }
      if (abrupt.includes(signal)) supervisor.kill();
    };
    for (const signal of ["SIGTERM", "SIGINT", "SIGQUIT"]) process.on(signal, stop);
    // Node listens itself when it is to write a report or a heap snapshot on this signal.
    if (process.listenerCount("SIGUSR2") > 0) return;
    process.once("SIGUSR2", () => {
      if (stoppingSince !== undefined) return;
      supervisor.report("alert", "upgrading the binary on SIGUSR2 is not supported: the signal ends the server");
      stoppingSince = performance.now();
      // nodemon restarts a program with this signal, and expects it to die of it.
      void supervisor.stop().then(() => process.kill(process.pid, "SIGUSR2"));
    });
  });
}
