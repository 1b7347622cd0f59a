import type { BuiltInModule } from "./declare.js";
import { redisModule } from "./redis/index.js";
import { sslModule } from "./ssl.js";

export const networkModules: readonly BuiltInModule[] = [redisModule, sslModule];
