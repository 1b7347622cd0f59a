import { opendirSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { decodeUtf8 } from "../../runtime/vm/index.js";
import type { Site } from "../core/site/site.js";
import { logPathsOf } from "../modules/index.js";
import { accountFor, becomeUser, handOverFiles } from "./account.js";
import { PidFile } from "./pid-file.js";
import type { Report } from "./report.js";
import { RootHelper } from "./root-helper.js";
import { systemCall } from "./system-call.js";

/** What a site says of the process as a whole: `pid`, `working_directory` and `user`. */
export class ProcessSetup {
  private readonly pidFile = new PidFile();
  private rootHelper: RootHelper | undefined;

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
      const files = {
        logs: logPathsOf(site).filter(isAbsolute).map(decodeUtf8),
        toRemove: [...this.pidFile.release(), ...sockets],
      };
      this.rootHelper = new RootHelper(account.uid, files, this.report);
      becomeUser(account, this.report);
    };
  }

  /** Call it before logs are opened again, which the `user` may have no right to create. */
  async restoreLogs(): Promise<void> {
    await this.rootHelper?.restoreLogs();
  }

  async removeFiles(): Promise<void> {
    this.pidFile.remove();
    await this.rootHelper?.removeFiles();
  }
}
