import { ConfigError } from "../config/syntax/index.js";
import type { Site } from "../core/site/site.js";
import { luaSyntaxErrors } from "../modules/index.js";
import { createWorker } from "../site/index.js";
import { SiteListener } from "../transport/listener.js";
import { accountFor } from "./account.js";

/** What `nginx -t` tries beyond reading: the user, the log files and certificates. It also compiles the handlers, but runs none. */
export function testConfig(site: Site): string[] {
  const problems = [...luaSyntaxErrors(site).values()];
  try {
    accountFor(site, () => {});
  } catch (error) {
    problems.push((error as Error).message);
  }
  try {
    createWorker(site).destroy();
    for (const listener of site.listeners) new SiteListener(listener, () => {}).close();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    problems.push(error.message);
  }
  return problems;
}
