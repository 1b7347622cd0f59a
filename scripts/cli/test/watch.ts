import { statSync } from "node:fs";
import { resolve, sep } from "node:path";
import type { Site } from "../../../server/core/site/site.js";
import { Watcher } from "../../../server/process/watcher.js";
import { CommandError } from "../command-error.js";
import { moduleFilesOf } from "../runtime-options.js";
import { inspectSiteOf } from "../site-source.js";
import { BUSTED_FILE, withBustedFile } from "./busted-file.js";
import { type Child, startChild } from "./child.js";
import type { TestCommandLine } from "./options.js";
import { ownsStandardOutput } from "./report/formats.js";

const USAGE_STATUS = 2;

const say = (message: string): void => console.error(`run-lua: ${message}`);

/** Runs the specs whenever something that they depend on changes. A change ends the run that is under way. */
class SpecWatcher {
  private readonly watcher = new Watcher(() => this.site(), {
    reload: () => this.restart(),
    report: (_level, message) => say(message),
  });
  /** What is watched beside the site: the working folder, the specs, and what the runs have loaded from elsewhere. */
  private readonly paths = new Set<string>();
  private child: Child | undefined = undefined;
  private runs = Promise.resolve();
  private isRunQueued = false;
  /** The exit status of the latest run. */
  status = 0;

  constructor(
    private readonly line: TestCommandLine,
    private readonly args: readonly string[],
  ) {
    for (const path of [".", BUSTED_FILE, ...Object.values(moduleFilesOf(line))]) this.paths.add(resolve(path));
  }

  private site(): Site {
    const { site } = inspectSiteOf(this.line);
    return { ...site, sources: new Set([...site.sources, ...this.paths]) };
  }

  /** It rejects only on a fault of ours. */
  restart(): Promise<void> {
    this.child?.kill();
    if (this.isRunQueued) return this.runs;
    this.isRunQueued = true;
    return (this.runs = this.runs.then(() => this.run()));
  }

  private async run(): Promise<void> {
    try {
      await this.runSpecs();
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      this.isRunQueued = false;
      this.status = error.status;
      say(error.message);
    }
    await this.watcher.follow(this.site());
    if (this.isRunQueued) say("starting again, since a file has changed");
    else if (this.status !== USAGE_STATUS) say("waiting for a change");
  }

  private async runSpecs(): Promise<void> {
    const { line } = withBustedFile(this.line);
    for (const root of line.operands) this.add(resolve(root));
    await this.watcher.follow(this.site());
    this.isRunQueued = false;
    const start = Date.now();
    // A file that the run itself has written would start the next one, and so on for ever.
    const onLoad = (file: string) => {
      if (file.endsWith(".lua") && (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? start) < start)
        this.add(file);
    };
    this.child = startChild(this.args, { isolatesReport: ownsStandardOutput(line), onLoad });
    this.status = await this.child.ended;
  }

  private add(path: string): void {
    if (!path.startsWith(process.cwd() + sep)) this.paths.add(path);
  }
}

/** Unless the options are mistaken, it goes on until a signal ends the process. */
export async function watchSpecs(line: TestCommandLine, args: readonly string[]): Promise<number> {
  const watcher = new SpecWatcher(line, args);
  await watcher.restart();
  return watcher.status === USAGE_STATUS ? USAGE_STATUS : new Promise(() => {});
}
