import type { BuiltInModule } from "./declare.js";

export const bundledModules: readonly BuiltInModule[] = [];
