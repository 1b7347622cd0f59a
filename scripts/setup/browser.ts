import { type Browser, chromium } from "playwright-core";
import { CHROMIUM, findServer, pathOfProgram } from "./server-programs.js";

/** Playwright's own flags stop most of Chromium's calls home. The last of these lets no name but localhost resolve. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
];

/** A headless Chromium with an empty profile. */
export const launchBrowser = (): Promise<Browser> =>
  chromium.launch({ executablePath: pathOfProgram(findServer(CHROMIUM)), args: FLAGS });
