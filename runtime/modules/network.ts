import type { BuiltInModule } from "./declare.js";
import { clusterModules } from "./redis/cluster/index.js";
import { redisModule } from "./redis/index.js";
import { sslModules } from "./ssl/index.js";

export const networkModules: readonly BuiltInModule[] = [redisModule, ...clusterModules, ...sslModules];
