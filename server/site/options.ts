// The options that describe a site, as the plugin and `startSite` take them.

import { WORLD_FIELDS } from "../../runtime/embedding/options.js";
import { type FieldsOf, flag, options, type Path, path, record, type Schema } from "../../runtime/embedding/schema.js";
import { size, text, textOr, typed } from "../../runtime/embedding/schema.js";
import type { SiteSource } from "./index.js";
import type { HandlerSource, InlineLocation } from "./inline.js";

export type SiteOptions = Omit<SiteSource<Path>, "address">;

const inFile = options({ file: path });

const handler: Schema<HandlerSource> = textOr((value, name) => ({
  file: path(inFile(value, name).file, `${name}.file`),
}));

const location = options({
  rewrite: handler,
  access: handler,
  content: handler,
  headerFilter: handler,
  bodyFilter: handler,
  log: handler,
  internal: flag,
  directives: text,
} satisfies FieldsOf<InlineLocation>);

const SOURCE_FIELDS = {
  handlers: path,
  config: path,
  configPrefix: path,
  locations: record(textOr(location)),
  init: handler,
  initWorker: handler,
  sharedDictionaries: record(size),
  directives: typed<SiteSource["directives"]>("a string", (value) => typeof value === "string" || Array.isArray(value)),
} satisfies FieldsOf<SiteOptions>;

export const SITE_FIELDS = { ...SOURCE_FIELDS, ...WORLD_FIELDS };
