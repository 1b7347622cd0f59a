import { opendirSync } from "node:fs";
import { resolve } from "node:path";
import { decodeUtf8 } from "../../runtime/vm/index.js";
import type { Site } from "../core/site/site.js";
import { accountFor, becomeUser, handOverFiles, removeLaterAsRoot } from "./account.js";
import { PidFile } from "./pid-file.js";
import type { Report } from "./report.js";
import { systemCall } from "./system-call.js";

/** What a site says of the process as a whole: `pid`, `working_directory` and `user`. */
export class ProcessSetup {
  private readonly pidFile = new PidFile();
  private removeAsRoot: (() => Promise<void>) | undefined;

  constructor(private readonly report: Report) {}

  /** Call it when the logs are open. It does all that may fail, and gives the rest, for when the ports are open too. */
  prepare(site: Site): () => void {
    const { pid, working_directory: written } = site.mainSettings;
    const folder = written && decodeUtf8(written);
    if (folder) systemCall(`chdir("${folder}")`, () => opendirSync(folder).closeSync());
    const account = accountFor(site, this.report);
    if (account) handOverFiles(site, account);
    return () => {
      this.pidFile.write(pid, this.report);
      const sockets = site.listeners.flatMap(({ address }) => ("path" in address ? [resolve(address.path)] : []));
      if (folder) process.chdir(folder);
      if (!account) return;
      const rootsFiles = [...this.pidFile.release(), ...sockets];
      if (rootsFiles.length > 0) this.removeAsRoot = removeLaterAsRoot(rootsFiles, this.report);
      becomeUser(account, this.report);
    };
  }

  async removeFiles(): Promise<void> {
    this.pidFile.remove();
    await this.removeAsRoot?.();
  }
}
