import type { Bytes } from "../../../runtime/vm/index.js";
import type { Template } from "../../config/site.js";
import type { Exchange } from "../exchange.js";

/** Fills in the variables. `escapeCapture` is for captures that go back into a URL. */
export function expand(exchange: Exchange, template: Template, escapeCapture?: (capture: Bytes) => Bytes): Bytes {
  if (typeof template === "string") return template;
  let text = "";
  for (const piece of template) {
    if (typeof piece === "string") text += piece;
    else if (typeof piece === "object") text += exchange.getVariable(piece.variable) ?? "";
    else {
      const capture = exchange.captures?.[piece] ?? "";
      text += escapeCapture ? escapeCapture(capture) : capture;
    }
  }
  return text;
}

/** nginx's notion of truth. */
export const isTrue = (value: Bytes): boolean => value !== "" && value !== "0";
