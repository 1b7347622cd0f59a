import { command } from "../config/setting.js";
import type { Exchange } from "../core/exchange.js";
import { respondWithText } from "../core/finalize.js";
import type { Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { claimContent } from "../core/site/location-directives.js";

/** One transparent pixel. */
const GIF = atob("R0lGODlhAQABAIABAAAAAP///yH5BAEAAAEALAAAAAABAAEAAAICTAEAOw==");

function sendGif(exchange: Exchange): Outcome {
  const { method, response } = exchange.request;
  if (method !== "GET" && method !== "HEAD") return 405;
  exchange.ignoreBody();
  response.status = 200;
  response.headers.set("Content-Type", "image/gif");
  response.headers.set("Last-Modified", "Mon, 28 Sep 1970 06:00:00 GMT");
  return respondWithText(exchange, GIF);
}

export const emptyGif = defineModule({
  name: "Empty GIF",
  summary: "Answers with an image of one transparent pixel.",
  directives: {
    empty_gif: command("Makes that the location's content.", { in: ["location"], args: [0, 0] }, ({ scope }) =>
      claimContent(scope, "empty_gif"),
    ),
  },
  phases: { content: (conf) => (conf.content?.handler === "empty_gif" ? sendGif : undefined) },
});
