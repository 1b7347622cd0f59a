/** The opcodes of Fengari's bytecode that LuaJIT's syntax can produce. */
export enum Raw {
  MOVE,
  LOADK,
  LOADKX,
  LOADBOOL,
  LOADNIL,
  GETUPVAL,
  GETTABUP,
  GETTABLE,
  SETTABUP,
  SETUPVAL,
  SETTABLE,
  NEWTABLE,
  SELF,
  ADD,
  SUB,
  MUL,
  MOD,
  POW,
  DIV,
  UNM = 25,
  NOT = 27,
  LEN,
  CONCAT,
  JMP,
  EQ,
  LT,
  LE,
  TEST,
  TESTSET,
  CALL,
  TAILCALL,
  RETURN,
  FORLOOP,
  FORPREP,
  TFORCALL,
  TFORLOOP,
  SETLIST,
  CLOSURE,
  VARARG,
  EXTRAARG,
}

/** An operand from this number up names a constant, not a register. */
export const FIRST_CONSTANT = 256;

/** How many list items one SETLIST stores. */
export const LIST_BATCH = 50;
