// Where another module takes part in a handshake.

import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { perWorker } from "../../core/state.js";
import type { Settings } from "../../core/site/settings.js";
import type { Handshake } from "./handshake.js";

/**
 * In order. `clientHello` comes before a server is chosen, and `certificate` only if no session is resumed. The
 * handshake does not wait for `sessionStore`.
 */
export type HandshakeStage = "clientHello" | "sessionFetch" | "certificate" | "sessionStore";

/** It may change the handshake's `choices`. It calls `done` once, perhaps at once, unless it is cancelled. */
export type HandshakeHook = (handshake: Handshake, done: (goesOn: boolean) => void) => Cancel | void;

/** For each stage, what finds a server's hook. */
export const handshakeHooks = perWorker(
  () => new Map<HandshakeStage, (settings: Settings) => HandshakeHook | undefined>(),
);
