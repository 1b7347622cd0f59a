// nginx's syntax, with no meaning given to any directive but `include`.

export { parseDirectives } from "./parser.js";
export { ConfigReader } from "./reader.js";
export { ConfigError } from "./tree.js";
export type { Directive, Position } from "./tree.js";
