import { Trait } from "./solve/traits.js";
import { expand, recordShape, resolve } from "./type-structure.js";
import type { Binding } from "./typed.js";
import {
  UNIT,
  type Effect,
  type EffectSet,
  type FunctionType,
  type RecordType,
  type RigidEffectVariable,
  type Type,
  type TypeVariable,
} from "./types.js";

/** An inferred type can be exponentially larger than the code; past this many parts, `…` stands in. */
const MAX_PARTS_SHOWN = 80;

/** The narrowest comes first. */
const KINDS = [
  [Trait.Number, "a number"],
  [Trait.Ordered, "a number or a string"],
  [Trait.Joinable, "a list or a string"],
] as const;

export function showType(type: Type): string {
  return new TypePrinter().show(type);
}

/** For a type that stands alone, as in a signature: inferred variables get letters, as written ones have. */
export function showGeneralType(type: Type): string {
  const printer = TypePrinter.lettering(type);
  return printer.show(type) + printer.conditions;
}

export function showEffect(member: Effect | RigidEffectVariable): string {
  const hasMode = member.kind === "effect" && member.mode !== undefined;
  const isDefault = !hasMode || member.mode === "fixed" || member.mode === "callers";
  return isDefault ? member.name : `${member.name}[mode=${member.mode}]`;
}

/** The effects and declared variables that are known to be in the set. */
export function effectsIn(set: EffectSet): (Effect | RigidEffectVariable)[] {
  return [
    ...set.effects,
    ...set.variables.flatMap((variable) =>
      variable.kind === "rigid-effects" ? [variable] : variable.members.map((use) => use.member),
    ),
  ];
}

/** Writes types as a script would. One printer gives a variable the same name in every type. */
export class TypePrinter {
  private readonly names = new Map<TypeVariable, string>();
  private numbered = 0;
  private partsLeft = 0;

  /** `letters` name the variables that have no name; after them come `t1`, `t2` and so on. */
  constructor(private readonly letters: string[] = []) {}

  /** A printer for the parts of `type`, with the letters that it doesn't use already. */
  static lettering(type: Type): TypePrinter {
    const words = new Set(showType(type).match(/\w+(?![\w:])/g));
    return new TypePrinter([..."abcdefgh"].filter((letter) => !words.has(letter)));
  }

  /** The names of the type variables that have been shown. */
  get variables(): string[] {
    return [...new Set(this.names.values())];
  }

  /** A comment on those of them that don't stand for just any type, or else "". */
  get conditions(): string {
    const phrases = [...this.names].flatMap(([{ traits }, name]) => {
      const kind = KINDS.find(([trait]) => traits & trait)?.[1];
      return kind ? `${name} is ${kind}` : [];
    });
    return phrases.length > 0 ? ` -- ${[...new Set(phrases)].join("; ")}` : "";
  }

  show(type: Type): string {
    this.partsLeft = MAX_PARTS_SHOWN;
    return this.part(type);
  }

  private part(unresolved: Type): string {
    if (this.partsLeft-- <= 0) return "…";
    const type = resolve(unresolved);
    switch (type.kind) {
      case "variable":
        return this.variable(type);
      case "primitive":
        return type.name === "unit" ? "()" : type.name;
      case "list":
        return `[${this.part(type.element)}]`;
      case "tuple":
        return `(${this.list(type.elements)})`;
      case "record":
        return this.record(type);
      case "function":
        return this.function(type);
      case "named": {
        const { definition } = type;
        const hidden = definition.kind === "alias" ? definition.hiddenParameters : 0;
        const written = type.arguments.slice(0, definition.parameters.length - hidden);
        return written.length > 0 ? `${definition.name}[${this.list(written)}]` : definition.name;
      }
      case "effects":
        return `! {${effectNames(type.effects).join(", ")}}`;
      case "closed":
        return "{}";
      case "unknown":
        return "_";
    }
  }

  private list(types: readonly Type[]): string {
    return this.joined(types, (type) => this.part(type));
  }

  private joined<Item>(items: Iterable<Item>, show: (item: Item) => string): string {
    const shown: string[] = [];
    for (const item of items) {
      if (this.partsLeft <= 0) return [...shown, "…"].join(", ");
      shown.push(show(item));
    }
    return shown.join(", ");
  }

  private variable(variable: TypeVariable): string {
    if (!variable.name && !variable.rigid && variable.traits & Trait.IntegerLiteral) return "int";
    if (!this.names.has(variable))
      this.names.set(variable, variable.name ?? this.letters.shift() ?? `t${++this.numbered}`);
    return this.names.get(variable)!;
  }

  private record(record: RecordType): string {
    const { fields, end } = recordShape(record);
    const shown = this.joined(fields, ([name, type]) => `${name}: ${this.part(type)}`);
    if (end.kind !== "variable" || end.traits & Trait.OmittedFields) return `{${shown}}`;
    if (end.name) return `{${shown} | ${end.name}}`;
    return shown ? `{${shown}, ...}` : "{...}";
  }

  private function(type: FunctionType): string {
    const parameters = this.list(type.parameters);
    const effects = effectNames(type.effects);
    const row = effects.length > 0 ? ` ! {${effects.join(", ")}}` : "";
    const result = this.part(type.result);
    const ambiguous = resolve(type.result).kind === "function" && (row || result.endsWith("}"));
    return `(${parameters === "()" ? "" : parameters}) -> ${ambiguous ? `(${result})` : result}${row}`;
  }
}

function effectNames(set: EffectSet): string[] {
  const written = effectsIn(set).filter((member) => member.kind === "effect" || !member.ceilings);
  return [...new Set(written.map(showEffect))];
}

/** As it might be declared, with the types that were inferred. */
export function showSignature(binding: Binding): string {
  const type = expand(binding.scheme.type);
  const names = binding.kind === "global" ? binding.parameters.map(({ name }) => name) : [];
  const takesUnit =
    type.kind === "function" && type.parameters[0] === UNIT && binding.kind === "global";
  if (type.kind !== "function" || (names.length === 0 && !takesUnit)) {
    return `${binding.name} : ${showGeneralType(binding.scheme.type)}`;
  }
  const printer = TypePrinter.lettering(type);
  const parameters = names.map(
    (name, index) => `${name}: ${printer.show(type.parameters[index]!)}`,
  );
  // What follows the parameters of a function that takes none.
  const outcome = printer.show({ ...type, parameters: [UNIT] }).slice("()".length);
  const variables = printer.variables.length > 0 ? `[${printer.variables.join(", ")}]` : "";
  return `func ${binding.name}${variables}(${parameters.join(", ")})${outcome}${printer.conditions}`;
}
