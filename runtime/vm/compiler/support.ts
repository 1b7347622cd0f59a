import { instructionError } from "../debug/errors.js";
import { callable } from "../execution/call.js";
import { enterInterpreter, needsInterpreter, newClosure, suspendCompiled } from "../execution/entry.js";
import { getField, setField } from "../execution/fields.js";
import { index, indexHandler, setIndex } from "../execution/indexing.js";
import { advance, recogniseIterator, WALK_ENTRIES, WALK_INDICES } from "../execution/iterators.js";
import { arithmetic, concatenate, equals, length, lessOrEqual, lessThan } from "../execution/operators.js";
import { admitConcatenation, modulo, power } from "../execution/operators.js";
import { liveCalls, livePcs, refuel, saveFrame, state, SUSPEND } from "../execution/state.js";
import { loopNumber, setList } from "../execution/steps.js";
import { Box } from "../values/function.js";
import { formatNumber } from "../values/number.js";
import { EMPTY_PART, LuaTable } from "../values/table.js";
import { isList, NONE } from "../values/value.js";

/** Every name that generated code may use. */
export const supportForCompiledCode = () => ({
  ...{ Box, LuaTable, EMPTY_PART, NONE, SUSPEND, isList, formatNumber },
  ...{ state, liveCalls, livePcs, refuel, admitConcatenation, instructionError },
  ...{ callable, enterInterpreter, needsInterpreter, newClosure, saveFrame, suspendCompiled },
  ...{ getField, setField, index, indexHandler, setIndex, setList },
  ...{ arithmetic, concatenate, equals, length, lessOrEqual, lessThan, modulo, power },
  ...{ advance, loopNumber, recogniseIterator, WALK_ENTRIES, WALK_INDICES },
});
