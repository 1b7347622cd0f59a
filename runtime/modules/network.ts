import type { BuiltInModule } from "./declare.js";

export const networkModules: readonly BuiltInModule[] = [];
