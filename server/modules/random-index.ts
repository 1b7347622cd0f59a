import { scalar } from "../config/setting.js";
import { flag } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { redirectInternally } from "../core/redirects.js";
import { readEntries } from "./autoindex/entries.js";
import { refuse, staticFiles } from "./static/index.js";
import { requestFile, type Root } from "./static/root.js";

function pickFile(exchange: Exchange, root: Root): Outcome {
  const { uri, args, method } = exchange.request;
  if (!uri.endsWith("/") || !["GET", "HEAD", "POST"].includes(method)) return "next";
  const path = requestFile(exchange, root);
  if (typeof path === "number") return path;
  const folder = path.replace(/(.)\/$/s, "$1");
  const entries = readEntries(exchange, folder);
  if (entries instanceof Error) return refuse(exchange, `opendir() "${folder}" failed`, entries);
  const files = entries.filter(({ type }) => type === "file");
  if (files.length === 0) return "next";
  return redirectInternally(exchange, uri + files[Math.floor(Math.random() * files.length)].name, args);
}

export const randomIndex = defineModule({
  name: "Random index",
  summary: "Lets any one of a folder's files stand for it.",
  directives: { random_index: scalar("Turns that on.", flag, false) },
  phases: {
    content(conf) {
      const { root } = staticFiles.confOf(conf);
      return conf.random_index && root ? (exchange) => pickFile(exchange, root) : undefined;
    },
  },
});
