// The server's modules as `serve --dev` runs them. The core knows nothing of the timeline: each handler is wrapped.

import type { Exchange } from "../../core/exchange.js";
import type { EarlyHandler, Handler, HandlerPhase } from "../../core/handler.js";
import { defineModule, type ForBlock, type Module } from "../../core/module.js";
import { perWorker } from "../../core/state.js";
import { MODULES } from "../../modules/index.js";
import { Places } from "./places.js";
import { Recorder } from "./recorder.js";
import { LuaTracer } from "./tracer.js";

type PhasePart = ForBlock<never, Handler | EarlyHandler>;

const recorderOf = perWorker((worker) => new Recorder(worker));

const trackOf = (exchange: Exchange) => recorderOf(exchange.worker).trackOf(exchange);

const begin: Handler = (exchange) => {
  trackOf(exchange);
  return "next";
};

const timeline = defineModule({
  name: "Timeline",
  summary: "Records each request for the page of `serve --dev`.",
  directives: {},
  phases: {
    postRead: () => ({ early: begin }),
    log: () => (exchange) => trackOf(exchange)?.endStep(),
  },
  runtimeOptions: (_, worker, options) => ({
    ...options,
    tracer: new LuaTracer(recorderOf(worker), new Places(worker.site)),
  }),
});

function recordedHandler(handler: Handler, phase: HandlerPhase, module: Module): Handler {
  const name = `${phase.replace(/[A-Z]/, (letter) => `_${letter.toLowerCase()}`)}: ${module.name}`;
  return (exchange) => {
    const track = trackOf(exchange);
    const step = track?.beginStep({ kind: "phase", name });
    const outcome = handler(exchange);
    if (!track || !step || track.step !== step || outcome === "wait") return outcome;
    track.endStep(typeof outcome === "number" ? `${outcome}` : "");
    // Content handlers are asked in turn, and most decline.
    if (outcome === "next" && phase === "content") track.recording.discard(step);
    return outcome;
  };
}

function recordedPart(part: PhasePart, phase: HandlerPhase, module: Module): PhasePart {
  return (conf, worker) => {
    const handler = part(conf, worker);
    if (typeof handler === "function") return recordedHandler(handler, phase, module);
    return handler && { early: recordedHandler(handler.early, phase, module) };
  };
}

function recordedModule(module: Module): Module {
  const { log, ...parts } = module.phases ?? {};
  const recorded = Object.entries(parts).map(([phase, part]) => [
    phase,
    recordedPart(part, phase as HandlerPhase, module),
  ]);
  return { ...module, phases: { ...Object.fromEntries(recorded), log } };
}

export const RECORDED_MODULES: readonly Module[] = [timeline, ...MODULES.map(recordedModule)];
