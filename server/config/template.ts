import type { Bytes } from "../../runtime/vm/index.js";

/** Text with variables. A number stands for the capture `$1` to `$9`. */
export type Template = Bytes | readonly Piece[];

export type Piece = Bytes | number | { readonly variable: Bytes };

/** `mistake` makes the error to throw. */
export function parseTemplate(text: Bytes, mistake: (reason: Bytes) => Error): Template {
  if (!text.includes("$")) return text;
  return text
    .split(/(\$(?:[1-9]|\{\w*\}?|\w*))/)
    .map((piece, index) => (index % 2 === 0 ? piece : parseReference(piece, mistake)))
    .filter((piece) => piece !== "");
}

function parseReference(text: Bytes, mistake: (reason: Bytes) => Error): Piece {
  const variable = text.replace(/[${}]/g, "").toLowerCase();
  if (text[1] === "{" && !text.endsWith("}")) throw mistake(`the closing bracket in "${variable}" variable is missing`);
  if (variable === "") throw mistake("invalid variable name");
  return /^[1-9]$/.test(variable) ? Number(variable) : { variable };
}

export function variablesIn(template: Template): Bytes[] {
  if (typeof template === "string") return [];
  return template.flatMap((piece) => (typeof piece === "object" ? [piece.variable] : []));
}
