import { BroadcastChannel } from "node:worker_threads";
import { ROOT_CONTEXT } from "../../../runtime/scheduler/async-context.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import type { Worker } from "../../core/worker.js";
import { type Batch, CHANNEL, MAX_REQUESTS } from "../trace.js";
import { Recording } from "./recording.js";
import { Secrets } from "./secrets.js";
import { Track } from "./track.js";

/** Requests that never end leave the other half of the list to those that do. */
const MAX_RUNNING = MAX_REQUESTS / 2;
const MIN_PAUSE_MS = 200;
/** After a batch it pauses this many times as long as that took, so that a busy worker keeps most of its time. */
const PAUSE_RATIO = 10;

/** Records one worker's requests, and sends the page the latest of them in batches. */
export class Recorder {
  private readonly tracks = new WeakMap<Exchange, Track>();
  private readonly sharedSecrets = new Set<Bytes>();
  private readonly running = new Set<Recording>();
  private readonly ended: Recording[] = [];
  private begun = 0;
  private timer: NodeJS.Timeout | undefined = undefined;
  private pause = MIN_PAUSE_MS;

  constructor(private readonly worker: Worker) {
    worker.onClose(() => this.send());
  }

  /** It begins at the first thing that is heard of an exchange. */
  trackOf(exchange: Exchange): Track | undefined {
    const known = this.tracks.get(exchange);
    if (known || exchange.request.closed) return known;
    const parent = exchange.parent && this.trackOf(exchange.parent);
    const recording = exchange.kind === "main" ? this.begin() : parent?.recording;
    if (!recording) return undefined;
    const track = new Track(exchange, recording, parent);
    this.tracks.set(exchange, track);
    exchange.request.hold({
      release: () => {
        track.end();
        if (!parent) this.end(recording);
      },
    });
    return track;
  }

  private begin(): Recording {
    const recording = new Recording(this.worker, new Secrets(this.sharedSecrets));
    this.running.add(recording);
    this.begun++;
    this.sendLater();
    return recording;
  }

  private end(recording: Recording): void {
    this.running.delete(recording);
    if (this.ended.push(recording) > MAX_REQUESTS) this.ended.shift();
    this.sendLater();
  }

  private sendLater(): void {
    this.timer ??= ROOT_CONTEXT.runInAsyncScope(() => setTimeout(() => this.send(), this.pause).unref());
  }

  private send(): void {
    const startedAt = performance.now();
    clearTimeout(this.timer);
    this.timer = undefined;
    const recordings = [...this.ended.splice(0), ...[...this.running].slice(0, MAX_RUNNING)].slice(-MAX_REQUESTS);
    const batch: Batch = { begun: this.begun, traces: recordings.map((recording) => recording.toTrace()) };
    this.begun = 0;
    const channel = new BroadcastChannel(CHANNEL);
    channel.postMessage(batch);
    channel.close();
    this.pause = Math.max(MIN_PAUSE_MS, (performance.now() - startedAt) * PAUSE_RATIO);
    if (this.running.size > 0) this.sendLater();
  }
}
