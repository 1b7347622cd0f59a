import type { Stats } from "node:fs";
import { filePath } from "../stdlib/c-string.js";
import { checkOpenFile } from "../stdlib/io/files.js";
import { flushStreams } from "../stdlib/io/stream.js";
import { describeSystemError, isSystemError, orFailure } from "../stdlib/system-error.js";
import { argumentError, type Bytes, checkOption, checkString, decodeUtf8, encodeUtf8 } from "../vm/index.js";
import { functionTable, isTruthy, luaError, LuaTable, type LuaValue, type Native } from "../vm/index.js";
import { nativeFunction, NONE, optNumber, type Results, toBytes, typeError, Userdata } from "../vm/index.js";

const fs = process.getBuiltinModule("node:fs");

const checkPath = (value: LuaValue, position = 1): Buffer => filePath(checkString(value, position));

/** A call that gives `true`, or `nil, message, errno`. */
const done = (action: () => unknown): Results => orFailure(() => (action(), true));

function modeOf(status: Stats): Bytes {
  if (status.isFile()) return "file";
  if (status.isDirectory()) return "directory";
  if (status.isSymbolicLink()) return "link";
  if (status.isSocket()) return "socket";
  if (status.isFIFO()) return "named pipe";
  if (status.isCharacterDevice()) return "char device";
  return status.isBlockDevice() ? "block device" : "other";
}

function attributesOf(status: Stats): Record<string, LuaValue> {
  const { dev, ino, nlink, uid, gid, rdev, size, blocks, blksize } = status;
  return {
    ...{ mode: modeOf(status), dev, ino, nlink, uid, gid, rdev, size, blocks, blksize },
    access: Math.floor(status.atimeMs / 1000),
    modification: Math.floor(status.mtimeMs / 1000),
    change: Math.floor(status.ctimeMs / 1000),
    permissions: "rwxrwxrwx".replace(/./g, (letter, at: number) => (status.mode & (0o400 >> at) ? letter : "-")),
  };
}

const linkTarget = (path: Buffer): Bytes => fs.readlinkSync(path, "latin1");

/** `request` is the name of one attribute, or a table to fill. */
function attributes(stat: (path: Buffer) => Stats, name: Bytes, request: LuaValue): Results {
  flushStreams();
  return orFailure(() => {
    const status = stat(filePath(name));
    const all = attributesOf(status);
    const wanted = toBytes(request);
    if (wanted !== undefined) {
      if (!Object.hasOwn(all, wanted)) throw luaError(`invalid attribute name '${wanted}'`);
      return all[wanted];
    }
    if (status.isSymbolicLink()) all.target = linkTarget(filePath(name));
    const table = request instanceof LuaTable ? request : new LuaTable();
    for (const [key, value] of Object.entries(all)) table.set(key, value);
    return table;
  }, `cannot obtain information from file '${name}'`);
}

function changeDirectory(name: Bytes): Results {
  try {
    process.chdir(decodeUtf8(name));
    return true;
  } catch (thrown) {
    // Node has one working directory for all its threads, and lets only the main one change it.
    const reason = isSystemError(thrown)
      ? describeSystemError(thrown)
      : "lfs.chdir is not supported in a worker thread";
    return [undefined, `Unable to change working directory to '${name}'\n${reason}\n`];
  }
}

/** The names are read at once, so a listing that is dropped unfinished holds no descriptor. */
class Listing {
  /** The last is the next. Absent once the listing is closed. */
  names: Bytes[] | undefined;

  constructor(name: Bytes) {
    try {
      this.names = [".", "..", ...fs.readdirSync(filePath(name), "latin1")].reverse();
    } catch (thrown) {
      throw luaError(`cannot open ${name}: ${describeSystemError(thrown)}`);
    }
  }
}

function checkListing(value: LuaValue): Listing {
  if (value instanceof Userdata && value.data instanceof Listing) return value.data;
  throw typeError(1, "directory metatable", value);
}

const nextName: Native = (value) => {
  const listing = checkListing(value);
  if (listing.names === undefined) throw argumentError(1, "closed directory");
  const name = listing.names.pop();
  if (name === undefined) listing.names = undefined;
  return name ?? NONE;
};

const closeListing: Native = (value) => {
  checkListing(value).names = undefined;
  return NONE;
};

const withMethods = (data: unknown, methods: Record<string, Native>): Userdata =>
  new Userdata(data, LuaTable.fromRecord({ __index: functionTable(methods) }));

/** Takes a folder's lock, which is a symbolic link in it. `held` has the links that are still to be removed. */
function lockDirectory(name: Bytes, held: Set<() => void>): Results {
  const link = filePath(`${name}/lockfile.lfs`);
  try {
    fs.symlinkSync("lock", link);
  } catch (thrown) {
    return [undefined, describeSystemError(thrown)];
  }
  const free = () => void (held.delete(free) && orFailure(() => void fs.unlinkSync(link)));
  held.add(free);
  const lock = withMethods(link, { free: () => (free(), NONE) });
  droppedLocks.register(lock, free);
  return lock;
}

const droppedLocks = new FinalizationRegistry<() => void>((free) => free());

const refuseLock: Native = (file) => {
  checkOpenFile(file);
  throw luaError("lfs.lock and lfs.unlock are not supported, as Node cannot lock a file: use lfs.lock_dir");
};

/** LuaFileSystem 1.8's `lfs`. `onClose` takes what is to be done when the Lua world ends. */
export function openLfs(onClose: (closer: () => void) => void): LuaTable {
  const locks = new Set<() => void>();
  onClose(() => locks.forEach((free) => free()));
  const next = nativeFunction(nextName);
  const functions: Record<string, Native> = {
    attributes: (name, request) => attributes((path) => fs.statSync(path), checkString(name, 1), request),
    symlinkattributes(name, request) {
      if (request === "target") return orFailure(() => linkTarget(checkPath(name)), "could not obtain link target");
      return attributes((path) => fs.lstatSync(path), checkString(name, 1), request);
    },
    chdir: (name) => changeDirectory(checkString(name, 1)),
    currentdir: () => orFailure(() => encodeUtf8(process.cwd())),
    dir: (name) => [next, withMethods(new Listing(checkString(name, 1)), { next: nextName, close: closeListing })],
    link: (old, name, isSymbolic) =>
      done(() => (isTruthy(isSymbolic) ? fs.symlinkSync : fs.linkSync)(checkPath(old), checkPath(name, 2))),
    mkdir: (name) => done(() => fs.mkdirSync(checkPath(name), 0o775)),
    rmdir: (name) => done(() => fs.rmdirSync(checkPath(name))),
    touch(name, accessed, modified) {
      const access = optNumber(accessed, 2, Date.now() / 1000);
      const times = [access, optNumber(modified, 3, access)].map((seconds) => new Date(seconds * 1000));
      flushStreams();
      return done(() => fs.utimesSync(checkPath(name), times[0], times[1]));
    },
    setmode(file, mode) {
      checkOpenFile(file);
      checkOption(mode, 2, ["binary", "text"]);
      return [true, "binary"];
    },
    lock_dir: (name) => lockDirectory(checkString(name, 1), locks),
    lock: refuseLock,
    unlock: refuseLock,
  };
  return functionTable(functions, LuaTable.fromRecord({ _VERSION: "LuaFileSystem 1.8.0" }));
}
