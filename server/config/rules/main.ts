import { Scope } from "../draft.js";
import { HTTP, type Reading, type Rules } from "../reading.js";
import { oneOf, parameter, size } from "../values.js";

const BUILT_IN_MODULES = /(^|\/)(ndk_http|ngx_http_(lua|echo|headers_more_filter))_module\.so$/;
const MIN_DICTIONARY = 8192;

function readSharedDictionary(reading: Reading): void {
  const [name, sizeText] = reading.args;
  const bytes = size(sizeText, reading);
  const { sharedDictionaries } = reading.draft;
  if (bytes < MIN_DICTIONARY) throw reading.mistake(`invalid lua shared dict size "${sizeText}"`);
  if (name in sharedDictionaries) throw reading.mistake(`lua_shared_dict "${name}" is already defined`);
  sharedDictionaries[name] = bytes;
}

function readLogFormat(reading: Reading): void {
  const [name, ...parts] = reading.args;
  if (reading.draft.logFormats.has(name)) throw reading.mistake(`duplicate "log_format" name "${name}"`);
  const [option, value] = parameter(parts[0]);
  const escape = option === "escape" ? oneOf("default", "json", "none")(value, reading) : undefined;
  const template = reading.template(parts.slice(escape ? 1 : 0).join(""));
  reading.draft.logFormats.set(name, { template, escape: escape ?? "default" });
}

/** nginx ignores `user` unless it runs as root. There, ignoring it would leave handlers with root's rights. */
function readUser(reading: Reading): void {
  if (process.getuid?.() !== 0 || reading.args[0] === "root") return;
  throw reading.mistake(`"user" is not supported: remove it, and start the server as "${reading.args[0]}"`);
}

export const MAIN_RULES: Rules = {
  events: {
    in: ["main"],
    args: [0, 0],
    block: true,
    once: "events",
    read: ({ readBlock }) => readBlock(new Scope("events")),
  },
  http: {
    in: ["main"],
    args: [0, 0],
    block: true,
    once: "http",
    read: ({ readBlock, draft }) => readBlock(draft.http),
  },
  user: { in: ["main"], args: [1, 2], once: "user", read: readUser },
  load_module: {
    in: ["main"],
    args: [1, 1],
    read(reading) {
      if (!BUILT_IN_MODULES.test(reading.args[0])) throw reading.unsupported(reading.args[0]);
    },
  },
  lua_shared_dict: { in: HTTP, args: [2, 2], read: readSharedDictionary },
  log_format: { in: HTTP, args: [2, Infinity], read: readLogFormat },
};
