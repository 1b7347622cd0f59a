import { phaseArguments } from "./arg.js";
import { constantEntries } from "./constants.js";
import type { Entry } from "./declare.js";
import { environmentEntries } from "./environment.js";
import { exitEntries } from "./exit.js";
import { libraryEntries } from "./library.js";
import { locationEntries } from "./location/index.js";
import { log } from "./log.js";
import { outputEntries } from "./output.js";
import { bodyEntries } from "./req/body.js";
import { headerEntries } from "./req/headers.js";
import { lineEntries } from "./req/line.js";
import { newBodyEntries } from "./req/new-body.js";
import { respEntries } from "./resp.js";
import { sleep } from "./sleep.js";
import { socketEntries } from "./socket/index.js";
import { threadEntries } from "./thread.js";
import { timerEntries } from "./timer.js";
import { variables } from "./var.js";
import { runWorkerThread } from "./worker-thread/index.js";

/** The functions and values of the `ngx` table. */
export const NGX_ENTRIES: readonly Entry[] = [
  ...outputEntries,
  ...exitEntries,
  ...respEntries,
  variables,
  phaseArguments,
  log,
  sleep,
  ...threadEntries,
  ...locationEntries,
  ...lineEntries,
  ...headerEntries,
  ...bodyEntries,
  ...newBodyEntries,
  ...timerEntries,
  ...environmentEntries,
  ...socketEntries,
  ...libraryEntries,
  ...constantEntries,
  runWorkerThread,
];
