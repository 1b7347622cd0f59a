// The timeline of `serve --dev`, which is loaded only then. It has one entry because the build splits what two
// entries share into more files, and each of those would slow every start.

export { serveTimeline } from "./page/server.js";
export { RECORDED_MODULES } from "./recorder/modules.js";
