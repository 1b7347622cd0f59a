import type { Bytes } from "../../../vm/index.js";
import type { Constant, CType } from "../types/ctype.js";
import { predefinedTypes } from "../types/primitives.js";

export type Declaration =
  | { readonly kind: "typedef"; readonly type: CType }
  | ({ readonly kind: "constant" } & Constant)
  /** A function or a variable, which a library exports as `symbol`. */
  | { readonly kind: "extern"; readonly type: CType; readonly symbol: Bytes };

/** All that one Lua world has declared. */
export class Scope {
  readonly names = new Map<Bytes, Declaration>(
    predefinedTypes().map(([name, type]) => [name, { kind: "typedef", type }]),
  );
  /** Structs, unions and enums. */
  readonly tags = new Map<Bytes, CType>();

  /** Forgets the names that `parse` has added, if it fails. */
  atomically<T>(parse: () => T): T {
    const sizes = [this.names, this.tags].map((map) => [map, map.size] as const);
    try {
      return parse();
    } catch (error) {
      for (const [map, size] of sizes) for (const name of [...map.keys()].slice(size)) map.delete(name);
      throw error;
    }
  }
}
