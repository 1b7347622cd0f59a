import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";
import { layersRule } from "./scripts/lint/layers.js";

/** A layer may import itself and those before it. Every source file is in one. A final slash means a whole folder. */
const LAYERS = [
  ["runtime/packages.ts", "runtime/scheduler-account.ts"],
  ["runtime/vm/"],
  ["runtime/codec/", "runtime/regex/", "runtime/shared/", "runtime/tls/"],
  ["runtime/stdlib/"],
  ["runtime/scheduler/"],
  ["runtime/request/"],
  ["runtime/ngx/"],
  ["runtime/modules/"],
  ["runtime/embedding/"],
  ["runtime/built-in-modules.ts", "runtime/create-runtime.ts", "runtime/index.ts", "runtime/lua-thread-main.ts"],
  ["server/node-internals.ts", "server/config/"],
  ["server/core/"],
  ["server/modules/"],
  ["server/site/", "server/timeline/"],
  ["server/transport/"],
  ["server/process/", "server/testing/"],
  ["server/index.ts", "server/plugin.ts"],
  ["scripts/"],
];

/** From outside these folders, only their `index.js` may be imported. */
const FACADES = ["runtime/vm/", "server/modules/"];

const FENGARI = { regex: "^fengari(-interop)?(/|$)", message: "Only runtime/vm imports Fengari." };
const FASTIFY = { regex: "^@?fastify", message: "The runtime knows nothing of Fastify." };
const REQUIRE = {
  regex: "^node:module$",
  importNames: ["createRequire"],
  message: 'Use loadPackage("name") or resolveFile of runtime/packages.ts, which also work in a bundled application.',
};

const forbidPackages = (files, patterns) => ({ files, rules: { "no-restricted-imports": ["error", { patterns }] } });

export default typescript.config(
  { ignores: ["dist", "build", "coverage"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: "error",
      // Patterns here match byte strings, control characters included.
      "no-control-regex": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    ignores: ["spec/**", "*.config.js"],
    plugins: { project: { rules: { layers: layersRule } } },
    rules: { "project/layers": ["error", { root: import.meta.dirname, layers: LAYERS, facades: FACADES }] },
  },
  forbidPackages(["server/**", "scripts/**"], [FENGARI]),
  { ...forbidPackages(["server/**"], [FENGARI, REQUIRE]), ignores: ["server/process/**"] },
  forbidPackages(["runtime/**"], [FENGARI, FASTIFY, REQUIRE]),
  forbidPackages(["runtime/vm/**"], [FASTIFY, REQUIRE]),
);
