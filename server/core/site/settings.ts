import type { ValuesOf } from "../../config/setting.js";
import { CLIENT_DIRECTIVES } from "./client-directives.js";
import { LOCATION_DIRECTIVES } from "./location-directives.js";
import { MAIN_DIRECTIVES } from "./main-directives.js";
import { RESPONSE_DIRECTIVES } from "./response-directives.js";
import { SERVER_DIRECTIVES } from "./server-directives.js";

export const CORE_DIRECTIVES = {
  ...MAIN_DIRECTIVES,
  ...SERVER_DIRECTIVES,
  ...LOCATION_DIRECTIVES,
  ...CLIENT_DIRECTIVES,
  ...RESPONSE_DIRECTIVES,
};

/** A block's values for the core's directives. */
export type Settings = ValuesOf<typeof CORE_DIRECTIVES>;
