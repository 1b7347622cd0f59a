import type { Bytecode, LocalVariable } from "./prototype.js";
import { Raw } from "./raw.js";

export const inScope = ({ start, end }: LocalVariable, pc: number): boolean => start <= pc && pc < end;

/** Which locals of a function its closures capture. Each lives in a Box for as long as it is in scope. */
export class Captures {
  /** The CLOSURE instructions of `local function f` that capture `f` itself, just before its scope begins. */
  readonly recursiveClosures = new Set<number>();
  private readonly byRegister: LocalVariable[][] = [];
  private readonly byStart = new Map<number, LocalVariable[]>();

  constructor({ code, locals, children }: Bytecode) {
    const captured = new Set<LocalVariable>();
    const boxedEarly = new Set<LocalVariable>();
    code.forEach(({ opcode, Bx }, pc) => {
      if (opcode !== Raw.CLOSURE) return;
      for (const { isLocal, index } of children[Bx].upvalues) {
        if (!isLocal) continue;
        const local = locals.find((local) => local.register === index && inScope(local, pc));
        if (local) captured.add(local);
        else {
          this.recursiveClosures.add(pc);
          const itself = locals.find((local) => local.register === index && local.start === pc + 1);
          if (itself) boxedEarly.add(itself);
        }
      }
    });
    for (const local of locals) {
      if (captured.has(local) || boxedEarly.has(local)) (this.byRegister[local.register] ??= []).push(local);
      if (captured.has(local) && !boxedEarly.has(local)) {
        this.byStart.set(local.start, [...this.boxedAt(local.start), local]);
      }
    }
  }

  isBoxed(register: number, pc: number): boolean {
    return this.byRegister[register]?.some((local) => inScope(local, pc)) ?? false;
  }

  /** The locals that get their boxes just before `pc`, outermost first. */
  boxedAt(pc: number): readonly LocalVariable[] {
    return this.byStart.get(pc) ?? [];
  }
}
