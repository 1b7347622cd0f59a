import type { Dice } from "../dice.js";
import { NUMBER_TYPES, PRELUDE } from "./prelude.js";

const BIT_FIELD_TYPES = { char: 8, "unsigned char": 8, short: 16, uint16_t: 16, int: 32, unsigned: 32, bool: 1 };
const OPERATORS = "+ - * / % << >> & | ^ && || == != < > <= >=".split(" ");

/** Writes C declarations. All cases share one scope, so each has a prefix of its own for its names. */
class Declarations {
  readonly types: string[] = [];
  readonly constants: string[] = [];
  /** The fields of the struct that is being written. */
  fields: string[] = [];
  private readonly prefix: string;
  private count = 0;

  constructor(private readonly dice: Dice) {
    this.prefix = `n${dice.between(0, 2 ** 40).toString(36)}_`;
  }

  declaration(): string {
    const { dice } = this;
    const name = this.name();
    const declare = (type: string, text: string) => (this.types.push(type), text);
    const keyword = dice.pick(["struct", "struct", "union"]);
    return dice.oneOf(
      () => declare(name, `typedef ${this.base(1)} ${this.declarator(name, 2)}${this.attribute()};`),
      () => declare(`${keyword} ${name}`, `${keyword}${this.attribute()} ${name} ${this.body(2)};`),
      () => declare(name, `#pragma pack(${dice.pick([1, 2, 4, 8])})\ntypedef ${keyword} ${this.body(2)} ${name};`),
      () => declare(`enum ${name}`, `enum ${name} { ${dice.several(1, 4, () => this.enumerator()).join(", ")} };`),
      () => {
        const type = dice.pick(["char", "unsigned char", "short", "uint16_t", "int", "unsigned"]);
        const text = `static const ${type} ${name} = ${this.expression(3)};`;
        this.constants.push(name);
        return text;
      },
    );
  }

  private name(): string {
    return this.prefix + this.count++;
  }

  private expression(depth: number): string {
    const { dice } = this;
    const inner = () => this.expression(depth - 1);
    if (depth === 0 || dice.chance(0.2)) {
      return dice.oneOf(
        () => String(dice.between(0, 40)),
        () => dice.pick(["0x7fffffff", "0x80000000", "0xffu", "017", "'a'", "'\\n'", "3u", "65536"]),
        () => `${dice.pick(["sizeof", "__alignof__"])}(${dice.pick([...NUMBER_TYPES, ...this.types])})`,
        () => dice.pick(["1", ...this.constants]),
      );
    }
    return dice.oneOf(
      () => `${inner()} ${dice.pick(OPERATORS)} ${inner()}`,
      () => `(${inner()} ${dice.pick(OPERATORS)} ${inner()})`,
      () => `${dice.pick(["- ", "~", "!", "(int)", "(unsigned)"])}${inner()}`,
      () => `(${inner()} ? ${inner()} : ${inner()})`,
    );
  }

  private enumerator(): string {
    const name = this.name();
    const text = this.dice.chance(0.5) ? name : `${name} = ${this.expression(2)}`;
    this.constants.push(name);
    return text;
  }

  private attribute(): string {
    const { dice } = this;
    if (dice.chance(0.8)) return "";
    return ` __attribute__((${dice.pick(["packed", "unused", `aligned(${2 ** dice.between(0, 5)})`])}))`;
  }

  private base(depth: number): string {
    const { dice } = this;
    const qualifier = dice.chance(0.1) ? dice.pick(["const ", "volatile "]) : "";
    if (depth > 0 && dice.chance(0.15)) return `${qualifier}${dice.pick(["struct", "union"])} ${this.body(depth - 1)}`;
    const rare = [...this.types, ...this.types, "complex", "complex float", "long double", "void *"];
    return qualifier + dice.pick(dice.chance(0.6) ? NUMBER_TYPES : rare);
  }

  private declarator(name: string, depth: number): string {
    const { dice } = this;
    if (depth === 0 || dice.chance(0.6)) return name;
    const inner = this.declarator(name, depth - 1);
    return dice.oneOf(
      () => `${inner}[${dice.between(0, 5)}]`,
      () => `*${dice.pick(["", "const "])}${inner}`,
      () => `(*${inner})[${dice.between(1, 3)}]`,
      () => `(*${inner})(${dice.pick(["void", "", "int, ...", "const char *s, int n[2]"])})`,
    );
  }

  private field(depth: number): string {
    const { dice } = this;
    if (depth > 0 && dice.chance(0.1)) return `${dice.pick(["struct", "union"])} ${this.body(depth - 1)};`;
    const name = `f${this.count++}`;
    this.fields.push(name);
    if (dice.chance(0.65)) return `${this.base(depth)} ${this.declarator(name, 2)}${this.attribute()};`;
    const [type, widest] = dice.pick(Object.entries(BIT_FIELD_TYPES));
    const width = dice.between(0, widest);
    return `${type} ${width === 0 || dice.chance(0.1) ? "" : name}:${width}${this.attribute()};`;
  }

  private body(depth: number): string {
    return `{ ${this.dice.several(0, 6, () => this.field(depth)).join(" ")} }${this.attribute()}`;
  }
}

/** Declarations, with each type's name, size and alignment, each field's offset, and the bytes that a store leaves. */
export function generateDeclarationCase(dice: Dice): string {
  const declarations = new Declarations(dice);
  const steps = dice.several(2, 6, () => {
    declarations.fields = [];
    const text = declarations.declaration();
    const type = JSON.stringify(declarations.types.at(-1) ?? "int");
    const fields = declarations.fields.map(
      (name) => `emit(ffi.offsetof(${type}, "${name}"))
        do local object = ffi.new(${type}) try(function() object.${name} = ${dice.between(-300, 70000)} end)
        try(function() return object.${name} end) dump(object) end`,
    );
    return `if not pcall(ffi.cdef, [[${text}]]) then return "refused" end
      try(function() return text(ffi.typeof(${type})), ffi.sizeof(${type}), ffi.alignof(${type}) end)
      ${/^typedef/.test(text) ? "" : fields.join("\n")}`;
  });
  return [PRELUDE, ...steps, ...declarations.constants.map((name) => `emit(ffi.C.${name})`)].join("\n");
}
