import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Backend, type Received } from "./backend.js";
import { headerValue, parseResponse, type Response, send } from "./client.js";
import { type Program, until } from "./programs.js";
import { fileContent, formatConfig, type Request, requestBytes, type Scenario } from "./scenario.js";

/** The time of the files in spec/cases. */
const MODIFIED = new Date("Sun, 09 Sep 2001 01:46:40 GMT");

/** All that came of one request. */
export interface Answer extends Response {
  readonly backend: readonly Received[];
  readonly accessLog: string;
  /** What `log_by_lua` wrote. */
  readonly records: readonly string[];
  /** Not compared: it explains an answer. */
  readonly errorLog: string;
}

export type Outcome = Answer | "crash" | "hang";

/** One server, with a prefix and a backend of its own. */
export class Site {
  private readonly prefix = realpathSync(mkdtempSync(join(tmpdir(), "fuzz-nginx-")));
  private readonly backend = new Backend();
  private readonly listening = this.backend.listen();
  private scenario: Scenario | undefined;

  constructor(private readonly program: Program) {}

  /** Gives the reason if the configuration is refused. */
  async load(scenario: Scenario): Promise<string | undefined> {
    await this.listening;
    if (scenario.files !== this.scenario?.files) this.writeFiles(scenario.files);
    this.scenario = scenario;
    const write = () => writeFileSync(join(this.prefix, "nginx.conf"), this.fillIn(formatConfig(scenario)));
    return this.program.load(this.prefix, write);
  }

  async ask(request: Request): Promise<Outcome> {
    const { program } = this;
    if (!program.isRunning) await this.load(this.scenario!);
    for (const log of ["access.log", "error.log"]) writeFileSync(join(this.prefix, log), "");
    this.backend.take();
    const raw = await send(program.port, this.fillIn(requestBytes(request)), program.timeout);
    // The access line is the last thing that a request does.
    const hasEnded = () => !program.isRunning || this.read("access.log").endsWith("\n");
    const ended = raw !== undefined && (await until(hasEnded, program.timeout));
    if (!program.isRunning) return "crash";
    if (!ended) {
      program.kill();
      return "hang";
    }
    const errorLog = this.read("error.log");
    // nginx says this when it has overwritten its own memory.
    if (errorLog.includes("negative size buf")) return "crash";
    const response = parseResponse(raw, request.method);
    return this.withPlaceholders({
      ...response,
      // Documented: output beyond a Content-Length is dropped. The placeholders would change where that begins.
      body: response.body.slice(0, Number(headerValue(response.headers, "content-length") ?? Infinity)),
      backend: this.backend.take(),
      accessLog: this.read("access.log"),
      records: errorLog.match(/(?<=record\().*(?=\)record)/g) ?? [],
      errorLog,
    });
  }

  close(): void {
    this.program.kill();
    this.backend.close();
    rmSync(this.prefix, { recursive: true, force: true, maxRetries: 3 });
  }

  private read(name: string): string {
    return readFileSync(join(this.prefix, name), "latin1");
  }

  private writeFiles(files: readonly string[]): void {
    for (const folder of new Set(this.scenario?.files.map((file) => file.split("/")[0]))) {
      rmSync(join(this.prefix, folder), { recursive: true });
    }
    for (const file of files) {
      const path = join(this.prefix, file);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, fileContent(file));
      utimesSync(path, MODIFIED, MODIFIED);
    }
  }

  private fillIn(text: string): string {
    return text.replaceAll("PORT", `${this.program.port}`).replaceAll("BACKEND", `${this.backend.port}`);
  }

  private withPlaceholders(answer: Answer): Answer {
    const text = JSON.stringify(answer)
      .replaceAll(this.prefix, "PREFIX")
      .replaceAll(this.prefix.toUpperCase(), "PREFIX")
      .replaceAll(`:${this.program.port}`, ":PORT")
      .replaceAll(`:${this.backend.port}`, ":BACKEND");
    return JSON.parse(text) as Answer;
  }
}
