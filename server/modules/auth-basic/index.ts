import { readFileSync } from "node:fs";
import { escapeUri } from "../../../runtime/codec/uri.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { UP_TO_LOCATION } from "../../config/scope.js";
import { optional } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { orOff, type Parser, template } from "../../config/values.js";
import { basicCredentials } from "../../core/credentials.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, expandPath, withPath } from "../../core/files.js";
import type { Outcome } from "../../core/handler.js";
import { defineModule } from "../../core/module.js";
import { expand } from "../../core/variables.js";
import { checkPassword } from "./passwords.js";

const BLOCKS = [...UP_TO_LOCATION, "limit_except"] as const;

interface UserFile {
  readonly path: Template;
  /** Where a relative path starts. */
  readonly folder: Bytes;
}

const userFile: Parser<UserFile> = (value, reading) => ({
  path: reading.template(value),
  folder: reading.draft.configDirectory,
});

/** Lines are `user:hash` or `user:hash:comment`, and the first for a user holds. */
function hashOf(user: Bytes, text: Bytes): Bytes | undefined {
  const line = user[0] === "#" ? undefined : text.split("\n").find((line) => line.startsWith(`${user}:`));
  return line?.slice(user.length + 1).split(/[:\r]/, 1)[0];
}

function authenticate(exchange: Exchange, realmTemplate: Template, file: UserFile): Outcome {
  const { request } = exchange;
  const realm = expand(exchange, realmTemplate);
  if (realm === "off") return "next";
  const challenge = (level: LogLevel, reason: Bytes): Outcome => {
    request.log(level, reason);
    request.response.headers.add("WWW-Authenticate", `Basic realm="${escapeUri(realm, "headerValue")}"`);
    return 401;
  };

  const credentials = basicCredentials(request.headers);
  if (!credentials) return challenge(LogLevel.Info, "no user/password was provided for basic authentication");
  const path = expandPath(exchange, file.path, file.folder);
  if (path === undefined) return 403;
  const text = withPath(path, (name) => readFileSync(name, "latin1"));
  if (text instanceof Error) {
    const isMissing = text.code === "ENOENT";
    request.log(isMissing ? LogLevel.Error : LogLevel.Crit, `open() "${path}" failed ${describeErrno(text)}`);
    return isMissing ? 403 : 500;
  }

  const { user, password } = credentials;
  const hash = hashOf(user, text);
  if (hash === undefined) return challenge(LogLevel.Error, `user "${user}" was not found in "${path}"`);
  const result = checkPassword(password, hash);
  if (typeof result === "boolean")
    return result ? "allow" : challenge(LogLevel.Error, `user "${user}": password mismatch`);
  request.log(LogLevel.Crit, `user "${user}" of "${path}" cannot be checked: ${result.unsupported} is not supported`);
  return 500;
}

export const authBasic = defineModule({
  name: "Basic authentication",
  summary:
    "Lets a request in by its user and password. [HTTP modules](http-modules.md#passwords) lists the kinds of hash.",
  directives: {
    auth_basic: optional("The realm, or `off`.", orOff(template), BLOCKS),
    auth_basic_user_file: optional("A file of `user:hash` lines, which is read at each request.", userFile, BLOCKS),
  },
  phases: {
    access: ({ auth_basic: realm, auth_basic_user_file: file }) =>
      realm === undefined || !file ? undefined : (exchange) => authenticate(exchange, realm, file),
  },
});
