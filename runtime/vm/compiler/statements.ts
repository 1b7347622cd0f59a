// The JavaScript for each instruction. Registers are the variables r0, r1 ...; `t` is scratch and `d` the call's depth.
// No text of the Lua program is ever part of it: strings and field names go in by reference.
import { ARITHMETIC_EVENTS, type Instruction, Op } from "../bytecode/instruction.js";
import type { Prototype } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";
import { LARGE_STRING } from "../execution/allocation.js";

const FORMULAS = {
  [Op.Add]: (x: string, y: string) => `${x} + ${y}`,
  [Op.Subtract]: (x: string, y: string) => `${x} - ${y}`,
  [Op.Multiply]: (x: string, y: string) => `${x} * ${y}`,
  [Op.Divide]: (x: string, y: string) => `${x} / ${y}`,
  [Op.Modulo]: (x: string, y: string) => `modulo(${x}, ${y})`,
  [Op.Power]: (x: string, y: string) => `power(${x}, ${y})`,
  [Op.Negate]: (x: string) => `-${x}`,
};

const truthy = (value: string) => `(${value} !== undefined && ${value} !== false)`;

// Of all Lua's values only a table has a `shape` or an `array`, and only a function a `run`. Looking for one is much
// less work for V8 than `instanceof`, both to compile and to run.
const isTable = (value: string) => `${value}?.shape !== undefined`;
const isPlainTable = (value: string) => `${isTable(value)} && ${value}.metatable === undefined`;

export const range = (first: number, count: number): number[] => Array.from({ length: count }, (_, i) => first + i);

export class Statements {
  /** The objects that the code names as k0, k1 ... */
  readonly references = new Map<unknown, string>();
  private pc = 0;

  constructor(
    private readonly prototype: Prototype,
    /** For one loop: its instructions. Whatever lies outside is left to the interpreter. */
    private readonly loop?: { readonly from: number; readonly to: number },
  ) {}

  at(pc: number): string {
    this.pc = pc;
    const instruction = this.prototype.code![pc];
    const { op, a, b, c } = instruction;
    const r = (register: number) => this.register(register);
    switch (op) {
      case Op.Move:
        return `${r(a)} = ${r(b)};`;
      case Op.NewBox:
        return `${r(a)} = new Box(${r(a)});`;
      case Op.GetBox:
        return `${r(a)} = ${r(b)}.value;`;
      case Op.SetBox:
        return `${r(a)}.value = ${r(b)};`;
      case Op.GetUpvalue:
        return `${r(a)} = this.upvalues[${b}].value;`;
      case Op.SetUpvalue:
        return `this.upvalues[${a}].value = ${r(b)};`;
      case Op.GetEnv:
        return `${r(a)} = this.env;`;
      case Op.GetField:
        return this.getField(instruction);
      case Op.SetField: {
        const site = this.reference(instruction);
        const slot = `${r(a)}.values[${site}.slot]`;
        const hit = `${r(a)}?.shape === ${site}.shape && (${r(a)}.metatable === undefined || ${slot} !== undefined)`;
        return `if (${hit}) ${slot} = ${r(b)}; else { ${this.run(`setField(${r(a)}, ${site}, ${r(b)})`)} }`;
      }
      case Op.GetIndex: {
        const item = `${this.isInArray(b, c)} && (t = t[${r(c)} - 1]) !== undefined`;
        const other = `${isTable(r(b))} && ((t = ${r(b)}.get(${r(c)})) !== undefined || ${r(b)}.metatable === undefined)`;
        return `if (!(${item} || ${other})) { ${this.one(`index(${r(b)}, ${r(c)})`)} } ${r(a)} = t;`;
      }
      case Op.SetIndex: {
        const replaces = `${this.isInArray(a, b)} && ${r(c)} !== undefined && t[${r(b)} - 1] !== undefined`;
        const plain = `${isPlainTable(r(a))} && ${r(b)} !== undefined && ${r(b)} === ${r(b)}`;
        return `if (${replaces}) t[${r(b)} - 1] = ${r(c)};
          else if (${plain}) ${r(a)}.set(${r(b)}, ${r(c)});
          else { ${this.run(`setIndex(${r(a)}, ${r(b)}, ${r(c)})`)} }`;
      }
      case Op.NewTable: {
        const { keys } = instruction.shape;
        const values = keys.length > 0 ? `[${keys.map(() => "undefined").join()}]` : "EMPTY_PART";
        return `${r(a)} = new LuaTable(EMPTY_PART, ${this.reference(instruction.shape)}, ${values});`;
      }
      case Op.SetList:
        return `${this.items(instruction)} setList(${r(a)}, ${this.reference(instruction)}, t);`;
      case Op.Not:
        return `${r(a)} = !${truthy(r(b))};`;
      case Op.Length: {
        const plain = `typeof ${r(b)} === "string" || ${isPlainTable(r(b))}`;
        return `if (${plain}) t = ${r(b)}.length; else { ${this.one(`length(${r(b)})`)} } ${r(a)} = t;`;
      }
      case Op.Concat:
        return this.concat(r(a), range(b, c - b + 1).map(r));
      case Op.Jump:
      case Op.IterateAgain:
        return this.jump(instruction);
      case Op.JumpIfTrue:
      case Op.JumpIfFalse:
        return `if (${op === Op.JumpIfTrue ? "" : "!"}${truthy(r(a))}) ${this.jump(instruction)}`;
      case Op.Equal:
      case Op.Less:
      case Op.LessOrEqual:
        return `${this.compare(op, b, c)} if (${a ? "t" : "!t"}) ${this.jump(instruction)}`;
      case Op.Call:
        return `${this.mark()} t = ${this.call(instruction)}; ${this.receive(a, c)}`;
      case Op.TailCall:
        if (this.loop) return this.leave(pc);
        return `${this.mark()} t = ${this.call(instruction)}; state.depth = d - 1; return t;`;
      case Op.Return:
        if (this.loop) return this.leave(pc);
        return `state.depth = d - 1; return ${b === 0 ? "NONE" : b === 1 ? r(a) : `[${this.list(instruction, a)}]`};`;
      case Op.Vararg:
        return c < 0 ? `${r(a)} = varargs;` : this.unpack(a, c, "varargs");
      case Op.Closure: {
        const child = this.prototype.children[b];
        const boxes = child.upvalues.map(({ isLocal, index }) => (isLocal ? r(index) : `this.upvalues[${index}]`));
        return `${r(a)} = newClosure(${this.reference(child)}, [${boxes.join()}], this.env);`;
      }
      case Op.ForPrepare:
        return ["initial value", "limit", "step"]
          .map(
            (role, i) =>
              `if (typeof r${a + i} !== "number") { ${this.mark()} r${a + i} = loopNumber(r${a + i}, "${role}"); }`,
          )
          .join(" ");
      case Op.ForTest: {
        const goesOn = `${r(a + 2)} >= 0 ? ${r(a)} <= ${r(a + 1)} : ${r(a)} >= ${r(a + 1)}`;
        return `if (!(${goesOn})) ${this.jump(instruction)} ${r(a + 3)} = ${r(a)};`;
      }
      case Op.ForStep:
        return `${r(a)} += ${r(a + 2)}; ${this.jump(instruction)}`;
      case Op.IteratePrepare:
        return `${r(a)} = recogniseIterator(${range(a, 3).map(r).join()}); if (${r(a)} === WALK_ENTRIES) ${r(a + 2)} = 0;`;
      case Op.Iterate:
        return this.iterate(instruction);
      case Op.Fail:
        return `${this.mark()} throw instructionError(${this.reference(instruction.key)});`;
      default: {
        const second = op === Op.Negate ? b : c;
        const otherwise = this.one(`arithmetic("${ARITHMETIC_EVENTS[op]}", ${r(b)}, ${r(second)})`);
        return `if (${this.areNumbers(b, second)}) ${r(a)} = ${FORMULAS[op](r(b), r(second))}; else { ${otherwise} ${r(a)} = t; }`;
      }
    }
  }

  private reference(object: unknown): string {
    if (!this.references.has(object)) this.references.set(object, `k${this.references.size}`);
    return this.references.get(object)!;
  }

  private isConstant(register: number): boolean {
    return register >= this.prototype.firstConstant;
  }

  private register(register: number): string {
    if (!this.isConstant(register)) return `r${register}`;
    const value = this.prototype.initialRegisters[register];
    const isLiteral = typeof value === "number" || typeof value === "boolean" || value === undefined;
    return isLiteral ? `(${value})` : this.reference(value);
  }

  private areNumbers(...registers: number[]): string {
    const unknown = registers.filter((register) => typeof this.prototype.initialRegisters[register] !== "number");
    return unknown.map((register) => `typeof ${this.register(register)} === "number"`).join(" && ") || "true";
  }

  /** Leaves the array part in `t`. A key with a fraction passes too, and finds nothing there. */
  private isInArray(table: number, key: number): string {
    const [array, index] = [`${this.register(table)}?.array`, this.register(key)];
    return `${this.areNumbers(key)} && (t = ${array}) !== undefined && ${index} >= 1 && ${index} <= t.length`;
  }

  private getField(instruction: Instruction): string {
    const site = this.reference(instruction);
    const object = this.register(instruction.b);
    let found = `${object}?.shape === ${site}.shape && (t = ${object}.values[${site}.slot]) !== undefined`;
    if (this.prototype.bytecode.code[instruction.origin].opcode === Raw.SELF) {
      const ofTable = `${object}?.shape === ${site}.shapeWithoutKey ? ${object}.metatable : undefined`;
      const metatable = `typeof ${object} === "string" ? state.vm.typeMetatables.string : ${ofTable}`;
      const holder = `(t = ${metatable}) !== undefined && (t = indexHandler(t))?.shape === ${site}.otherShape`;
      found = `${holder} && (t = t.values[${site}.otherSlot]) !== undefined || ${found}`;
    }
    return `if (!(${found})) { ${this.one(`getField(${object}, ${site})`)} } ${this.register(instruction.a)} = t;`;
  }

  /** Records the position, before anything that may fail, suspend or look at the stack. */
  private mark(): string {
    return `livePcs[d] = ${this.pc};`;
  }

  private run(expression: string): string {
    return `${this.mark()} if (${expression} === SUSPEND) break body;`;
  }

  /** Leaves the expression's first result in `t`. */
  private one(expression: string): string {
    return `${this.mark()} t = ${expression}; if (isList(t)) { if (t === SUSPEND) break body; t = t[0]; }`;
  }

  private unpack(first: number, count: number, list: string): string {
    return range(0, count)
      .map((i) => `r${first + i} = ${list}[${i}];`)
      .join(" ");
  }

  /** Moves the results in `t` to registers. */
  private receive(first: number, count: number): string {
    if (count === 0) return "if (t === SUSPEND) break body;";
    const fromList = count < 0 ? `r${first} = t;` : this.unpack(first, count, "t");
    const rest = range(first + 1, Math.max(count - 1, 0)).map((register) => `r${register} = undefined;`);
    const fromValue = `r${first} = ${count < 0 ? "[t]" : "t"}; ${rest.join(" ")}`;
    return `if (isList(t)) { if (t === SUSPEND) break body; ${fromList} } else { ${fromValue} }`;
  }

  private list({ b, spread }: Instruction, first: number): string {
    return range(first, b)
      .map((register, i) => `${spread && i === b - 1 ? "..." : ""}r${register}`)
      .join();
  }

  /** Leaves a constructor's items in `t`. The nil keeps V8 from making an array that it must convert when it is read. */
  private items(instruction: Instruction): string {
    const { a, b, spread } = instruction;
    if (spread) return `t = [${this.list(instruction, a + 1)}];`;
    const rest = range(a + 2, b - 1).map((register) => `r${register}`);
    return `t = [${["undefined", ...rest].join()}]; t[0] = r${a + 1};`;
  }

  private callee(register: number): string {
    return `(r${register}?.run !== undefined ? r${register} : callable(r${register}))`;
  }

  private call(instruction: Instruction): string {
    const { a, b, c, spread } = instruction;
    const call = (args: string) => `${this.callee(a)}.run(${args})`;
    if (!spread) return call(this.list(instruction, a + 1));
    // Most spreads hold one value, as in f(g(x)), and a plain call is much cheaper.
    const last = `r${a + b}`;
    const plain = call([...range(a + 1, b - 1).map((register) => `r${register}`), `${last}[0]`].join());
    const any = `(state.spreadCount = ${b - 1} + ${last}.length) === ${b} ? ${plain} : ${call(this.list(instruction, a + 1))}`;
    return b === 2 && c === 1 ? `r${a}?.run?.firstOfSpread?.(r${a + 1}, ${last}) ?? (${any})` : any;
  }

  private leave(pc: number): string {
    return `{ next = ${pc}; break body; }`;
  }

  private jump({ target }: Instruction): string {
    if (this.loop && (target < this.loop.from || target >= this.loop.to)) return this.leave(target);
    if (target > this.pc) return `break block${target};`;
    // Leaving now and then lets V8 see a loop's way out and in before it optimises the loop.
    const refuel = target === this.loop?.from ? this.leave(target) : "refuel();";
    return `{ if (--state.fuel < 0) { ${this.mark()} ${refuel} } continue loop${target}; }`;
  }

  /** Leaves a boolean in `t`. */
  private compare(op: Op, b: number, c: number): string {
    const [x, y] = [this.register(b), this.register(c)];
    const general = (operation: string) => `{ ${this.one(`${operation}(${x}, ${y})`)} t = ${truthy("t")}; }`;
    if (op === Op.Less) return `if (${this.areNumbers(b, c)}) t = ${x} < ${y}; else ${general("lessThan")}`;
    if (op === Op.LessOrEqual) return `if (${this.areNumbers(b, c)}) t = ${x} <= ${y}; else ${general("lessOrEqual")}`;
    // A cdata may equal a value of any type, as a NULL pointer does nil.
    const isCdata = (value: string) => `state.sawCdata && typeof ${value} === "object" && ${value}.type === "cdata"`;
    const mayBeEqual =
      this.isConstant(b) || this.isConstant(c)
        ? isCdata(this.isConstant(b) ? y : x)
        : `(typeof ${x} === "object" && ${x}.metatable !== undefined) || (${isCdata(y)})`;
    return `if (!(t = ${x} === ${y}) && (${mayBeEqual})) ${general("equals")}`;
  }

  private concat(result: string, operands: string[]): string {
    const plain = operands.map((x) => `(typeof ${x} === "string" || typeof ${x} === "number")`).join(" && ");
    const joined = operands.map((x) => `(typeof ${x} === "string" ? ${x} : formatNumber(${x}))`).join(" + ");
    const guard = `if (t.length > ${LARGE_STRING}) { ${this.mark()} admitConcatenation(t, [${operands.join()}]); }`;
    return `if (${plain}) { t = ${joined}; ${guard} } else { ${this.one(`concatenate([${operands.join()}])`)} } ${result} = t;`;
  }

  private iterate(instruction: Instruction): string {
    const { a, c } = instruction;
    const [generator, table, cursor, key, value] = range(a, 5).map((register) => `r${register}`);
    const done = this.jump(instruction);
    const extras = range(a + 5, Math.max(c - 2, 0)).map((register) => `r${register} = undefined;`);
    return `if (${generator} === WALK_INDICES) {
      if ((${value} = ${table}.get(${key} = ++${cursor})) === undefined) ${done} ${extras.join(" ")}
    } else if (${generator} === WALK_ENTRIES) {
      if ((${cursor} = advance(${table}, ${cursor})) === 0) ${done} ${extras.join(" ")}
      if (${cursor} > 0) { ${key} = ${cursor}; ${value} = ${table}.array[${cursor} - 1]; }
      else { ${key} = ${table}.shape.keys[~${cursor}]; ${value} = ${table}.values[~${cursor}]; }
    } else {
      ${this.mark()} t = ${this.callee(a)}.run(${table}, ${cursor}); ${this.receive(a + 3, c)}
      if ((${cursor} = ${key}) === undefined) ${done}
    }`;
  }
}
