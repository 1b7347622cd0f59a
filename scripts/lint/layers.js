// An ESLint rule that keeps imports running one way. It resolves each path, since folders in different places share names.
import { dirname, relative, resolve, sep } from "node:path";

/**
 * Paths are relative to `root`. One that ends in a slash is a folder with all that is under it.
 * @typedef {object} Options
 * @property {string} root
 * @property {string[][]} layers Lowest first. A layer may import itself and those before it.
 * @property {string[]} facades Folders of which outsiders may import only `index.ts`.
 */

/** TypeScript's sources import each other by the name `.js`. @param {string} path */
const withoutExtension = (path) => path.replace(/\.[jt]s$/, "");

/** @param {string} member @param {string} file */
const covers = (member, file) => (member.endsWith("/") ? file.startsWith(member) : withoutExtension(member) === file);

/** @type {import("eslint").Rule.RuleModule} */
export const layersRule = {
  meta: {
    type: "problem",
    schema: [{ type: "object", required: ["root", "layers", "facades"] }],
    messages: {
      noLayer: "{{ file }} is in no layer. Move it into one, or add it to the table in eslint.config.js.",
      upward: "{{ from }} may not import {{ to }}, which is a higher layer.",
      pastFacade: "Import {{ folder }}index.js, and nothing else of that folder.",
    },
  },

  create(context) {
    /** @type {Options} */
    const { root, layers, facades } = context.options[0];

    /** @param {string} path */
    function locate(path) {
      const file = withoutExtension(relative(root, path).replaceAll(sep, "/"));
      const rank = layers.findIndex((layer) => layer.some((member) => covers(member, file)));
      return { file, rank, member: layers[rank]?.find((member) => covers(member, file)) };
    }

    const importer = locate(context.filename);
    if (importer.member === undefined) {
      return { Program: (node) => context.report({ node, messageId: "noLayer", data: { file: importer.file } }) };
    }

    /** @param {import("estree").Literal} node */
    function checkImport(node) {
      if (typeof node.value !== "string" || !node.value.startsWith(".") || node.value.endsWith(".json")) return;
      const { file, rank, member } = locate(resolve(dirname(context.filename), node.value));
      const folder = facades.find((facade) => covers(facade, file) && !covers(facade, importer.file));
      if (member === undefined) {
        context.report({ node, messageId: "noLayer", data: { file } });
      } else if (rank > importer.rank) {
        context.report({ node, messageId: "upward", data: { from: String(importer.member), to: member } });
      } else if (folder !== undefined && file !== `${folder}index`) {
        context.report({ node, messageId: "pastFacade", data: { folder } });
      }
    }

    // The path in every form of import, re-export and `import()`, as a value or as a type.
    return { "Literal.source": checkImport };
  },
};
