import type { Reading } from "../../config/reading.js";
import { scalar, single, words } from "../../config/setting.js";
import { flag, integer, oneOf } from "../../config/values.js";
import type { Conf } from "../../core/module.js";

const SHIFTS = { user: 6, group: 3, all: 0 };

function readAccess(reading: Reading): number {
  let mode = 0o600;
  for (const arg of reading.args) {
    const [, who, rights] = /^(user|group|all):(rw?)$/.exec(arg) ?? [];
    if (!who) throw reading.invalid(arg, 'it must be like "user:rw", "group:r" or "all:r"');
    const shift = SHIFTS[who as keyof typeof SHIFTS];
    mode = (mode & ~(7 << shift)) | ((rights === "rw" ? 6 : 4) << shift);
  }
  return mode;
}

export const DAV_DIRECTIVES = {
  dav_methods: words(
    "Any of `PUT`, `DELETE`, `MKCOL`, `COPY` and `MOVE`, or `off`.",
    oneOf("PUT", "DELETE", "MKCOL", "COPY", "MOVE", "off"),
    [],
  ),
  dav_access: single(
    "Who may read and write new files and folders.",
    0o600,
    { args: [1, 3], shownDefault: "user:rw" },
    readAccess,
  ),
  create_full_put_path: scalar("Lets `PUT` make the folders that are missing.", flag, false),
  min_delete_depth: scalar("`DELETE` refuses a path with fewer parts.", integer, 0),
};

export type DavConf = Conf<typeof DAV_DIRECTIVES>;
