import {
  argumentError,
  type Bytes,
  checkInteger,
  checkOption,
  checkString,
  LightUserdata,
  type LuaTable,
  type LuaValue,
  type Native,
  type Results,
  type Userdata,
} from "../../vm/index.js";

/** `cjson.empty_array`. */
export const EMPTY_ARRAY: Userdata = new LightUserdata("cjson.empty_array");

/** By metatable, the userdata that stand for data: each gives the value to encode in its place. */
export const dataViews = new WeakMap<LuaTable, (userdata: Userdata) => LuaValue>();

/** Every cjson instance of one runtime shares these. */
export interface ArrayMetatables {
  readonly array: LuaTable;
  readonly emptyArray: LuaTable;
}

/** The options of one cjson instance. */
export class Settings {
  convertSparse = false;
  sparseRatio = 2;
  sparseSafe = 10;
  encodeMaxDepth = 1000;
  decodeMaxDepth = 1000;
  precision = 14;
  encodeInvalidNumbers: boolean | "null" = false;
  decodeInvalidNumbers = true;
  /** Only reported back: the encoder manages its buffer itself. */
  keepBuffer = true;
  emptyTableAsObject = true;
  escapeSlash = true;
  skipUnsupported = false;
  indent: Bytes = "";
  markArrays = false;
  allowComments = false;

  constructor(readonly metatables: ArrayMetatables) {}
}

type NamesOf<Type> = { [Name in keyof Settings]: Settings[Name] extends Type ? Name : never }[keyof Settings];

/** Changes a setting unless the argument is nil, and returns the setting. */
type Accessor = (value: LuaValue, position: number) => LuaValue;

const INT_MAX = 2 ** 31 - 1;

const checkSwitch = (value: LuaValue, position: number): boolean =>
  typeof value === "boolean" ? value : checkOption(value, position, ["off", "on"]) === "on";

const optionFunction =
  (...accessors: Accessor[]): Native =>
  (...args): Results => {
    if (args.length > accessors.length) throw argumentError(accessors.length + 1, "found too many arguments");
    return accessors.map((access, index) => access(args[index], index + 1));
  };

/** The functions that read and change an instance's settings, by their Lua names. */
export function optionFunctions(settings: Settings): Record<string, Native> {
  const toggle =
    (name: NamesOf<boolean>): Accessor =>
    (value, position) =>
      value === undefined ? settings[name] : (settings[name] = checkSwitch(value, position));

  const integer =
    (name: NamesOf<number>, min: number, max = INT_MAX): Accessor =>
    (value, position) => {
      if (value === undefined) return settings[name];
      const number = checkInteger(value, position);
      if (number < min || number > max) throw argumentError(1, `expected integer between ${min} and ${max}`);
      return (settings[name] = number);
    };

  return {
    encode_sparse_array: optionFunction(toggle("convertSparse"), integer("sparseRatio", 0), integer("sparseSafe", 0)),
    encode_max_depth: optionFunction(integer("encodeMaxDepth", 1)),
    decode_max_depth: optionFunction(integer("decodeMaxDepth", 1)),
    encode_number_precision: optionFunction(integer("precision", 1, 16)),
    encode_keep_buffer: optionFunction(toggle("keepBuffer")),
    encode_empty_table_as_object: optionFunction(toggle("emptyTableAsObject")),
    encode_escape_forward_slash: optionFunction(toggle("escapeSlash")),
    encode_skip_unsupported_value_types: optionFunction(toggle("skipUnsupported")),
    decode_invalid_numbers: optionFunction(toggle("decodeInvalidNumbers")),
    decode_array_with_array_mt: optionFunction(toggle("markArrays")),
    decode_allow_comment: optionFunction(toggle("allowComments")),
    encode_invalid_numbers: optionFunction((value) => {
      if (value !== undefined) settings.encodeInvalidNumbers = value === "null" ? "null" : checkSwitch(value, 1);
      return settings.encodeInvalidNumbers;
    }),
    encode_indent: optionFunction((value) =>
      value === undefined ? settings.indent : (settings.indent = checkString(value, 1)),
    ),
  };
}
