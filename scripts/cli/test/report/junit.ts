import type { Bytes } from "../../../../runtime/vm/index.js";
import { type Batch, type Report, type Result, withStatus, type Write } from "./recorder.js";
import { manyLines, oneLine, splitPosition } from "./text.js";

/** Bytes of one message, and of what one test prints. Escaped, they still fit libxml2's ten million. */
const MAX_TEXT = 1024 * 1024;
const MAX_ATTRIBUTE = 4096;
const OUTSIDE_FILES = "run-lua test";

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
const ELEMENTS: Readonly<Record<string, string>> = { failed: "failure", error: "error", pending: "skipped" };

interface Printer {
  printed: Bytes;
}

interface Case extends Printer {
  readonly result: Result;
}

interface Suite extends Printer {
  readonly name: Bytes;
  readonly timestamp: string;
  readonly cases: Case[];
  milliseconds?: number;
}

type Attributes = Readonly<Record<string, Bytes | number | undefined>>;

const escape = (text: Bytes): Bytes => text.replace(/[&<>"]/g, (character) => ENTITIES[character]);

const cut = (text: Bytes, limit: number): Bytes => (text.length > limit ? `${text.slice(0, limit)}...` : text);

function element(name: string, attributes: Attributes, content: Bytes): Bytes {
  const pairs = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escape(oneLine(cut(String(value), MAX_ATTRIBUTE)))}"`);
  return `<${name}${pairs.join("")}${content === "" ? "/>" : `>${content}</${name}>`}`;
}

const text = (bytes: Bytes): Bytes => escape(manyLines(cut(bytes, MAX_TEXT)));

function children(depth: number, elements: readonly Bytes[]): Bytes {
  const lines = elements.map((child) => `\n${"  ".repeat(depth + 1)}${child}`);
  return lines.length === 0 ? "" : `${lines.join("")}\n${"  ".repeat(depth)}`;
}

const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(3);

const systemOut = ({ printed }: Printer): Bytes[] => (printed === "" ? [] : [element("system-out", {}, text(printed))]);

/** busted counts pending tests as `skip`, and most readers as `skipped`. */
function totals({ results, milliseconds }: Batch): Attributes {
  const [failures, errors, skipped] = (["failed", "error", "pending"] as const).map(
    (status) => withStatus(results, status).length,
  );
  return { tests: results.length, failures, errors, skipped, skip: skipped, time: seconds(milliseconds) };
}

function testcase(one: Case): Bytes {
  const { status, name, position, message = "", milliseconds } = one.result;
  const summary = { message: message.split("\n", 1)[0] || undefined };
  const verdict = status in ELEMENTS ? [element(ELEMENTS[status], summary, text(message))] : [];
  const { source, line } = splitPosition(position);
  const attributes = { name, classname: position, file: source, line: line || undefined, time: seconds(milliseconds) };
  return element("testcase", attributes, children(2, [...verdict, ...systemOut(one)]));
}

function testsuite(suite: Suite): Bytes {
  const results = suite.cases.map(({ result }) => result);
  const { name, timestamp, milliseconds = results.reduce((sum, result) => sum + result.milliseconds, 0) } = suite;
  const content = children(1, [...suite.cases.map(testcase), ...systemOut(suite)]);
  return element("testsuite", { name, ...totals({ results, milliseconds }), timestamp }, content);
}

const newSuite = (name: Bytes): Suite => ({
  name,
  timestamp: new Date().toISOString().slice(0, 19),
  cases: [],
  printed: "",
});

/** JUnit's XML, with a `testsuite` for each spec file. */
export class JunitReport implements Report {
  readonly isForPrograms = true;
  private readonly outside = newSuite(OUTSIDE_FILES);
  private readonly files: Suite[] = [];
  private suite = this.outside;
  /** Set while a test runs, hooks included. It becomes the test's case with the first result. */
  private test: Printer | Case | undefined = undefined;

  /** `overflow` takes what is printed beyond the report's limit. */
  constructor(
    private readonly write: Write,
    private readonly overflow: Write,
  ) {}

  startFile(file: Bytes): void {
    this.files.push((this.suite = newSuite(file)));
  }

  startTest(): void {
    this.test = { printed: "" };
  }

  print(bytes: Bytes): void {
    const printer = this.test ?? this.suite;
    // One byte more than is shown, so that the cut is marked.
    const room = MAX_TEXT + 1 - printer.printed.length;
    printer.printed += bytes.slice(0, room);
    if (bytes.length >= room) this.overflow(bytes.slice(Math.max(room - 1, 0)));
  }

  add(result: Result): void {
    const { test, suite } = this;
    const isFirst = test !== undefined && !("result" in test);
    suite.cases.push(isFirst ? Object.assign(test, { result }) : { result, printed: "" });
  }

  endTest(): void {
    this.test = undefined;
  }

  endFile(_file: Bytes, { milliseconds }: Batch): void {
    this.suite.milliseconds = milliseconds;
    this.suite = this.outside;
  }

  finish(batch: Batch): void {
    const suites = [...this.files, this.outside].filter(({ cases, printed }) => cases.length > 0 || printed !== "");
    const root = element("testsuites", totals(batch), children(0, suites.map(testsuite)));
    this.write(`<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`);
  }
}
