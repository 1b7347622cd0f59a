import { BroadcastChannel } from "node:worker_threads";
import { expect, onTestFinished } from "vitest";
import { RECORDED_MODULES } from "../../../server/timeline/index.js";
import { type Batch, CHANNEL, type Span, type Trace } from "../../../server/timeline/trace.js";
import { startServer } from "../../support/command.js";
import { type Files, folderWith } from "../../support/folder.js";
import { serveSite } from "../../support/site.js";

export const PATIENTLY = { timeout: 20_000, interval: 20 };

/** Serves a server block in this process, and hears what its worker tells the page. The block begins on line 1. */
export async function recordSite(server: string, files: Files = {}, http = "") {
  const batches: Batch[] = [];
  const channel = new BroadcastChannel(CHANNEL);
  channel.onmessage = ({ data }) => batches.push(data);
  onTestFinished(() => channel.close());
  const source = (port: number) => {
    const text = `http { server { listen 127.0.0.1:${port}; ${server} } ${http} }`.replaceAll("OWN_PORT", `${port}`);
    const prefix = folderWith({ "nginx.conf": text, ...files });
    return { config: `${prefix}/nginx.conf`, prefix };
  };
  const site = await serveSite(source, { modules: RECORDED_MODULES });

  async function find(isWanted: (trace: Trace) => boolean) {
    const latest = () => batches.flatMap(({ traces }) => traces).findLast(isWanted);
    await expect.poll(latest, PATIENTLY).toBeDefined();
    return latest();
  }

  /** Sends a request, as `ask` does. */
  async function traceOf(request: string) {
    batches.length = 0;
    await site.ask(request);
    const line = /^[^?\n]*/.exec(request)[0];
    return find(({ state, spans }) => state === "ended" && spans[0].text.startsWith(line));
  }
  return { ...site, batches, find, traceOf };
}

/** A line for each span, under its parent, with the last part of its place. */
export function outline({ spans }: Trace, span: Span = spans[0], depth = 0): string {
  const { name, count, text, result, bytes, places, hasFailed } = span;
  const parts = [name, count > 1 && `x${count}`, text.split("\n")[0], result && `-> ${result}`, hasFailed && "!"];
  parts.push(bytes !== undefined && `${bytes}B`, places[0] && `@${places[0].split("/").at(-1)}`);
  const children = spans.filter(({ parent }) => parent === span.id).sort((one, other) => one.start - other.start);
  const own = `${"  ".repeat(depth)}${parts.filter(Boolean).join(" ")}`;
  return [own, ...children.map((child) => outline({ spans } as Trace, child, depth + 1))].join("\n");
}

/** Starts `serve --dev` in a folder with these files. */
export async function serveDev(files: Files, args = ["."], env = {}) {
  const cwd = folderWith(files);
  const server = await startServer([...args, "--dev"], { cwd, env });
  const [, timeline] = await server.printed(/Timeline of the requests: (\S+)\n/);
  const page = async (query = "") => (await fetch(timeline + query)).text();
  return { ...server, cwd, timeline, page };
}
