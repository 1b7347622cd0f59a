// The part of chunks.js that goes into the product.

/** The modules that an eager entry point has loaded, by number. @type {object[]} */
export const loaded = [];

/** @param {string} chunk */
const requireChunk = (chunk) => process.getBuiltinModule("node:module").createRequire(import.meta.url)(chunk);

/**
 * The first read loads the module and copies its exports, so that later ones are plain reads.
 * @param {number} id
 * @param {string} chunk Its file, which is beside this code's.
 */
export function deferredNamespace(id, chunk) {
  const namespace = Object.create(
    new Proxy(
      {},
      {
        get(_target, name) {
          const exports = loaded[id] ?? requireChunk(chunk);
          return Object.assign(Object.setPrototypeOf(namespace, null), exports)[name];
        },
      },
    ),
  );
  return namespace;
}
