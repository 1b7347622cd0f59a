// The directives that choose a location's content handler. As in nginx, the last one wins.

import type { Context } from "../draft.js";
import { luaRules } from "../lua-code.js";
import { parseProxyUrl } from "../proxy-url.js";
import type { Reading, Rule, Rules } from "../reading.js";

const CONTENT: readonly Context[] = ["location", "location if"];

function readProxyPass(reading: Reading): void {
  const { scope } = reading;
  const url = reading.template(reading.args[0]);
  const match = scope.locationMatch;
  if (typeof url === "string") {
    const parsed = parseProxyUrl(url);
    if (typeof parsed === "string") throw reading.mistake(parsed);
    if (parsed.uri && (scope.context !== "location" || match?.kind === "regex" || match?.kind === "named")) {
      throw reading.mistake(
        '"proxy_pass" cannot have URI part in location given by regular expression, or inside named location, ' +
          'or inside "if" statement, or inside "limit_except" block',
      );
    }
  }
  scope.content = { kind: "proxy", url, locationPath: match && match.kind !== "regex" ? match.path : "" };
}

const echo = (least: number, most: number): Rule => ({
  in: CONTENT,
  args: [least, most],
  read(reading) {
    const { scope, name, args } = reading;
    const earlier = scope.content?.kind === "echo" ? scope.content.commands : [];
    scope.content = { kind: "echo", commands: [...earlier, { name, args: args.map((arg) => reading.template(arg)) }] };
  },
});

export const CONTENT_RULES: Rules = {
  ...luaRules("content", CONTENT, (code, { scope }) => (scope.content = { kind: "lua", code })),
  proxy_pass: { in: [...CONTENT, "limit_except"], args: [1, 1], once: "proxy_pass", read: readProxyPass },
  echo: echo(0, Infinity),
  echo_duplicate: echo(2, 2),
  echo_status: echo(1, 1),
  echo_sleep: echo(1, 1),
  echo_flush: echo(0, 0),
  echo_exec: echo(1, 2),
  echo_location: echo(1, 2),
  echo_request_body: echo(0, 0),
  echo_read_request_body: echo(0, 0),
};
