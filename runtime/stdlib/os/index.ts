import { closeSync, lstatSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import {
  checkOption,
  checkString,
  decodeUtf8,
  encodeUtf8,
  functionsOf,
  isTruthy,
  luaError,
  type LuaTable,
  optString,
} from "../../vm/index.js";
import { optInt32 } from "../arguments.js";
import { cString, filePath } from "../c-string.js";
import { flushStreams } from "../io/stream.js";
import type { Host } from "../options.js";
import { describeSystemError, orFailure } from "../system-error.js";
import { execute } from "./shell.js";
import { createTemporaryFile } from "./temporary.js";
import { timeFunctions } from "./time.js";

const LOCALE_CATEGORIES = ["all", "collate", "ctype", "monetary", "numeric", "time"];

function remove(path: Buffer): true {
  if (lstatSync(path).isDirectory()) rmdirSync(path);
  else unlinkSync(path);
  return true;
}

export function openOs(host: Host, closeState: () => void): LuaTable {
  return functionsOf(timeFunctions(host.environment), {
    execute(command) {
      if (command === undefined) return true;
      host.flush();
      flushStreams();
      return orFailure(() => execute(checkString(command, 1), host.environment));
    },

    exit(status, close) {
      const code = typeof status === "boolean" ? Number(!status) : optInt32(status, 1, 0);
      if (isTruthy(close)) closeState();
      flushStreams();
      return host.exit(code & 0xff);
    },

    getenv(nameArgument) {
      const name = decodeUtf8(cString(checkString(nameArgument, 1)));
      const value = Object.hasOwn(host.environment, name) ? host.environment[name] : undefined;
      return value === undefined ? undefined : encodeUtf8(value);
    },

    remove(nameArgument) {
      const name = checkString(nameArgument, 1);
      return orFailure(() => remove(filePath(name)), name);
    },

    rename(fromArgument, to) {
      const from = checkString(fromArgument, 1);
      flushStreams();
      return orFailure(() => (renameSync(filePath(from), filePath(checkString(to, 2))), true), from);
    },

    /** Only the C locale exists. */
    setlocale(locale, category) {
      checkOption(category ?? "all", 2, LOCALE_CATEGORIES);
      return ["C", "POSIX", ""].includes(optString(locale, 1, "C")) ? "C" : undefined;
    },

    tmpname() {
      try {
        const { path, descriptor } = createTemporaryFile();
        closeSync(descriptor);
        return encodeUtf8(path);
      } catch (thrown) {
        throw luaError(`unable to generate a unique filename (${describeSystemError(thrown)})`);
      }
    },
  });
}
