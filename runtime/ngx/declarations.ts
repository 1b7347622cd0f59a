import { NGX_ENTRIES } from "./catalogue.js";
import type { Declaration } from "./declare.js";
import { libraryMethods } from "./library.js";
import { printToLog } from "./log.js";
import { ndkSetVar } from "./ndk/index.js";
import { NGX_PROPERTIES } from "./properties.js";
import { tcpMethods } from "./socket/tcp.js";
import { udpMethods } from "./socket/udp.js";

/** The whole API but for the modules, as the reference and `check` read it. */
export const CATALOGUE: readonly Declaration[] = [
  ...NGX_ENTRIES,
  ...NGX_PROPERTIES,
  ...tcpMethods,
  ...udpMethods,
  ...libraryMethods,
  printToLog,
  ndkSetVar,
];
