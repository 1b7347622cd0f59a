#!/usr/bin/env node
// `run-lua-nginx`: the server behind nginx's own command line.

import { CommandError } from "../command-error.js";
import { HELP, parseFlags } from "./flags.js";
import { BUILD_DETAILS, VERSION_LINE } from "./version.js";

async function main(args: string[]): Promise<number> {
  try {
    const flags = parseFlags(args);
    if (flags.showsVersion) {
      console.error(VERSION_LINE);
      if (flags.showsHelp) console.error(HELP);
      if (flags.showsBuild) console.error(BUILD_DETAILS);
      if (!flags.tests) return 0;
    }
    // Test harnesses ask for the version before each case, so the server is loaded only now.
    return await (await import("./run.js")).run(flags);
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    console.error(`nginx: ${error.message}`);
    return error.status;
  }
}

process.exit(await main(process.argv.slice(2)));
