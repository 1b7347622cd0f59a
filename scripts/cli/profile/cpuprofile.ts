import type { Profiler, Runtime } from "node:inspector";
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { type Label, placeOf } from "../../../runtime/vm/index.js";
import { childrenOf, type Recording } from "./recording.js";

/** Microseconds between two samples. */
export const INTERVAL = 1000;
/** In a longer run, one sample stands for several intervals. */
const MAX_SAMPLES = 300_000;

/** The format of V8's own profiler. A sample lasts until the next one begins. */
export function cpuProfileOf(recording: Recording): Profiler.Profile {
  const spans = recording.spans();
  const duration = spans.reduce((sum, { microseconds }) => sum + microseconds, 0);
  const interval = Math.max(INTERVAL, duration / MAX_SAMPLES);
  const samples: number[] = [];
  const timeDeltas: number[] = [];
  let previousLength = 0;
  for (const { node, microseconds } of spans) {
    let left = microseconds;
    for (let count = Math.max(1, Math.round(microseconds / interval)); count > 0; count--) {
      samples.push(node.id);
      timeDeltas.push(previousLength);
      left -= previousLength = Math.round(left / count);
    }
  }

  const scriptIds = new Map<string, string>([["", "0"]]);
  const nodes = recording.nodes().map((node) => ({
    id: node.id,
    callFrame: callFrameOf(node.label, scriptIds),
    hitCount: Math.round(node.self / INTERVAL),
    children: childrenOf(node).map(({ id }) => id),
  }));
  return { nodes, startTime: 0, endTime: duration, samples, timeDeltas };
}

function callFrameOf(label: Label, scriptIds: Map<string, string>): Runtime.CallFrame {
  const { name, file = "", line = 0 } = placeOf(label);
  if (!scriptIds.has(file)) scriptIds.set(file, String(scriptIds.size));
  return {
    functionName: name,
    scriptId: scriptIds.get(file)!,
    url: isAbsolute(file) ? pathToFileURL(file).href : file,
    lineNumber: line - 1,
    columnNumber: file === "" ? -1 : 0,
  };
}
