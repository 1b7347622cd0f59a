/** By a path such as `fengari/src/llex.js`. scripts/setup/inline-fengari.js fills it in the build. */
export const INLINED_SOURCES: Readonly<Record<string, string | undefined>> = {};
