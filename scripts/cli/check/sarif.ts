// The Static Analysis Results Interchange Format, version 2.1.0, which code scanning services and editors read.

import { relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../../package.json" with { type: "json" };
import type { Finding, FindingKind } from "./finding.js";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const BASE = "SRCROOT";

const RULES: Readonly<Record<FindingKind, string>> = {
  syntax: "Lua that does not compile.",
  directive: "An unsupported or mistaken directive.",
  file: "A handler's file that cannot be read.",
  api: "A part of the API that is unsupported or does not exist.",
  module: "A module that is missing, unsupported or written in C.",
  ffi: "A C symbol of nginx's or LuaJIT's own.",
  phase: "An API in a phase where it raises an error.",
  global: "A global that all requests share.",
};

const uriOf = (file: string): string => relative("", file).split(sep).map(encodeURIComponent).join("/") || ".";

/** In a message, braces would be a placeholder, and brackets before a parenthesis a link. */
const literal = (text: string): string => text.replace(/[{}]/g, "$&$&").replace(/\[([^[\]]*)\]\(/g, "\\[$1\\](");

function resultOf({ file, line, severity, kind, message, advice }: Finding): object {
  const physicalLocation = {
    artifactLocation: { uri: uriOf(file), uriBaseId: BASE },
    // A finding about a whole file has line 0, which SARIF forbids.
    region: { startLine: Math.max(line, 1) },
  };
  return {
    ruleId: kind,
    ruleIndex: Object.keys(RULES).indexOf(kind),
    level: severity,
    message: { text: literal(`${message}\n${advice}`) },
    locations: [{ physicalLocation }],
  };
}

export function sarifOf(findings: readonly Finding[]): object {
  const rules = Object.entries(RULES).map(([id, text]) => ({
    id,
    shortDescription: { text },
    defaultConfiguration: { level: id === "global" ? "warning" : "error" },
  }));
  const run = {
    tool: { driver: { name: manifest.name, semanticVersion: manifest.version, rules } },
    originalUriBaseIds: { [BASE]: { uri: pathToFileURL(`.${sep}`).href } },
    results: findings.map(resultOf),
  };
  return { $schema: SCHEMA, version: "2.1.0", runs: [run] };
}
