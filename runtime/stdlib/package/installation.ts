// Where an installation of OpenResty, LuaRocks and opm put modules.

import { type Bytes, encodeUtf8 } from "../../vm/index.js";

const OPENRESTY = "/usr/local/openresty/";

/** A copy in one of these gives way to a bundled module, as it would to OpenResty's own. */
const SYSTEM_FOLDERS = [
  `${OPENRESTY}lualib/`,
  "/usr/local/share/lua/5.1/",
  `${OPENRESTY}luajit/share/lua/5.1/`,
  "/usr/share/lua/5.1/",
];

/** Within a project, those of `luarocks --tree lua_modules` and of `opm --cwd`. */
const PROJECT_FOLDERS = ["lua_modules/share/lua/5.1/", "resty_modules/lualib/"];

export const isSystemFile = (file: Bytes): boolean => SYSTEM_FOLDERS.some((folder) => file.startsWith(folder));

/** The project is the working folder, and the server's prefix if that is another. */
export function defaultPath(prefix: Bytes | undefined): Bytes {
  const hasOwnPrefix = prefix !== undefined && prefix !== encodeUtf8(`${process.cwd()}/`) && !/[;?]/.test(prefix);
  const projects = hasOwnPrefix ? ["./", prefix] : ["./"];
  const folders = [
    "./",
    ...projects.flatMap((project) => PROJECT_FOLDERS.map((folder) => project + folder)),
    `${OPENRESTY}site/lualib/`,
    ...SYSTEM_FOLDERS,
  ];
  return folders.map((folder) => `${folder}?.lua;${folder}?/init.lua`).join(";");
}

export const DEFAULT_CPATH = "./?.so;/usr/local/lib/lua/5.1/?.so;/usr/local/lib/lua/5.1/loadall.so";

/**
 * The module that a file is in OpenResty's lualib: `resty.upload` for `/opt/lualib/resty/upload.lua`. A project's copy of
 * lua-resty-core counts too, since that calls into nginx and cannot run here.
 */
export const nameInLualib = (file: Bytes): Bytes | undefined =>
  /^(?:.*\/)?(?:lualib|lua-resty-core[^/]*\/lib)\/+(.+)\.lua$/s.exec(file)?.[1].replace(/\/+/g, ".");
