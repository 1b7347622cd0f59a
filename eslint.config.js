import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** Each layer may import those before it, and none after. */
const LAYERS = [
  ["runtime/vm"],
  ["runtime/stdlib"],
  ["runtime/scheduler"],
  ["runtime/request"],
  ["runtime/ngx", "runtime/modules", "runtime/embedding"],
  ["server"],
  ["scripts"],
];

const folderName = (path) => path.split("/").at(-1);

function importRules(folder, laterFolders) {
  const patterns = [];
  if (laterFolders.length > 0) {
    patterns.push({
      regex: `^(\\.\\./)+(runtime/)?(${laterFolders.map(folderName).join("|")})/`,
      message: "Imports run one way: scripts, server, modules and ngx, request, scheduler, stdlib, vm.",
    });
  }
  if (folder !== "runtime/vm") {
    patterns.push(
      { regex: "^fengari(-interop)?(/|$)", message: "Only runtime/vm imports Fengari." },
      { regex: "/vm/(?!index\\.js$)", message: "Use the facade, runtime/vm/index.js." },
    );
  }
  if (folder.startsWith("runtime")) {
    patterns.push({ regex: "^@?fastify", message: "The runtime knows nothing of Fastify." });
  }
  return { files: [`${folder}/**/*.ts`], rules: { "no-restricted-imports": ["error", { patterns }] } };
}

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
  importRules("runtime", LAYERS.slice(-2).flat()),
  LAYERS.flatMap((layer, index) => layer.map((folder) => importRules(folder, LAYERS.slice(index + 1).flat()))),
);
