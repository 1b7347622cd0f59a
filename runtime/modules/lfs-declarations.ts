import { declare } from "./declare.js";

export const lfsDeclarations = [
  declare("value, err, code = lfs.attributes(path, request?)", "A table of a file's attributes, or the one named."),
  declare("value, err, code = lfs.symlinkattributes(path, request?)", "The same for a link itself, with its `target`."),
  declare("iterator, listing = lfs.dir(path)", "Iterates over the names in a folder."),
  declare("path, err = lfs.currentdir()", "The working folder."),
  declare("ok, err = lfs.chdir(path)", "Changes the working folder."),
  declare("ok, err, code = lfs.mkdir(path)", "Makes a folder."),
  declare("ok, err, code = lfs.rmdir(path)", "Removes an empty folder."),
  declare("ok, err, code = lfs.link(file, path, symbolic?)", "Makes `path` a link to `file`."),
  declare("ok, err, code = lfs.touch(path, accessed?, modified?)", "Sets a file's times, by default to now."),
  declare("lock, err = lfs.lock_dir(path, seconds?)", "Takes a folder's lock, until `lock:free()`."),
  declare("ok, previous = lfs.setmode(handle, mode)", "Changes nothing: every file is binary."),
];
