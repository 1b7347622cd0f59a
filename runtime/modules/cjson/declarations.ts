import type { Declaration } from "../../ngx/declare.js";
import { declare } from "../declare.js";

/** The functions of `cjson` or of `cjson.safe`. */
export function cjsonDeclarations(errors: "raised" | "returned"): Declaration[] {
  const err = errors === "raised" ? "" : ", err";
  const setting = (name: string, parameter: string, summary: string) =>
    declare(`setting = cjson.${name}(${parameter}?)`, summary);
  return [
    declare(`json${err} = cjson.encode(value)`, "Writes a value as JSON."),
    declare(`value${err} = cjson.decode(json)`, "Reads JSON; its `null` becomes `cjson.null`."),
    declare("instance = cjson.new()", "Another copy of the module, with settings of its own."),
    declare(
      "convert, ratio, safe = cjson.encode_sparse_array(convert?, ratio?, safe?)",
      "When an array has too many holes, and whether it then becomes an object or an error.",
    ),
    setting("encode_max_depth", "depth", "How deep tables may nest."),
    setting("decode_max_depth", "depth", "How deep arrays and objects may nest."),
    setting("encode_number_precision", "precision", "How many digits a number gets, from 1 to 16."),
    setting("encode_keep_buffer", "keep", "Accepted, and changes nothing."),
    setting("encode_empty_table_as_object", "enabled", "Whether an empty table is `{}`, or else `[]`."),
    setting("encode_escape_forward_slash", "enabled", "Whether a slash gets a backslash."),
    setting("encode_skip_unsupported_value_types", "enabled", "Whether a function and its like are left out."),
    setting("encode_invalid_numbers", "enabled", 'Whether NaN and infinity are written; `"null"` writes them as null.'),
    setting("encode_indent", "text", "What each level of nesting is indented by."),
    setting("decode_invalid_numbers", "enabled", "Whether NaN, infinity and hexadecimal numbers are read."),
    setting("decode_array_with_array_mt", "enabled", "Whether arrays get the metatable `cjson.array_mt`."),
    setting("decode_allow_comment", "enabled", "Whether comments are skipped."),
  ];
}
