import type { Exchange } from "./exchange.js";

/** The browsers that nginx treats apart from others. `msie6` is Internet Explorer 4, 5, or 6 without its patch. */
export type Browser = "msie" | "msie6" | "chrome" | "safari";

export function browserOf({ main }: Exchange): Browser | undefined {
  const agent = main.request.headers.get("User-Agent");
  if (agent === undefined || agent.includes("Opera")) return undefined;
  const version = /MSIE (.{3,})/.exec(agent)?.[1];
  if (version) return /^([45]\.|6\.(?!.*SV1))/.test(version) ? "msie6" : "msie";
  if (agent.includes("Gecko/")) return undefined;
  if (agent.includes("Chrome/")) return "chrome";
  return agent.includes("Safari/") && agent.includes("Mac OS X") ? "safari" : undefined;
}
