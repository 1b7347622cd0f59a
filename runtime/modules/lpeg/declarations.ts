import { declare } from "../declare.js";

export const lpegDeclarations = [
  declare(
    "... = lpeg.match(value, subject, init?, ...)",
    "The captures, or else the position after the match, or nil.",
  ),
  declare("pattern = lpeg.P(value)", "A pattern from a string, a count, a boolean, a grammar or a function."),
  declare("pattern = lpeg.S(text)", "Any one of these bytes."),
  declare("pattern = lpeg.R(...)", 'Any one byte in these ranges, such as `"az"`.'),
  declare("pattern = lpeg.utfR(first, last)", "A UTF-8 character in this range of code points."),
  declare("pattern = lpeg.B(value)", "Matches where the pattern has just matched, and consumes nothing."),
  declare("pattern = lpeg.V(rule)", "A rule of the enclosing grammar."),
  declare("pattern = lpeg.C(value)", "Captures the matched text."),
  declare("pattern = lpeg.Cs(value)", "Captures the matched text, with each inner capture's value put in its place."),
  declare("pattern = lpeg.Ct(value)", "Captures a table of the inner captures."),
  declare("pattern = lpeg.Cg(value, group?)", "Groups the inner captures, perhaps under a name."),
  declare("pattern = lpeg.Cf(value, func)", "Folds the inner captures with a function."),
  declare("pattern = lpeg.Cmt(value, func)", "Calls a function during the match, which decides how it goes on."),
  declare("pattern = lpeg.Cp()", "Captures the position."),
  declare("pattern = lpeg.Cc(...)", "Captures these values."),
  declare("pattern = lpeg.Cb(group)", "Captures the values of the latest group with that name."),
  declare("pattern = lpeg.Carg(n)", "Captures one of the extra arguments of `match`."),
  declare("classes = lpeg.locale(tab?)", "A table of patterns for the classes of bytes, such as `alpha`."),
  declare("kind = lpeg.type(value)", '`"pattern"` for a pattern, or else nil.'),
  declare("lpeg.setmaxstack(size)", "Sets how many calls and choices a match may have pending."),
  declare("text = lpeg.version()", "The LPeg whose interface is followed."),
];
