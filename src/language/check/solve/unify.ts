/**
 * Makes a value's type fit the type expected of it. Shapes must be equal, as in Hindley-Milner;
 * effects need only be included, in the direction that values flow.
 */
import { spanText } from "../../../support/source.js";
import { expand, isRecursive, partsOf, recordShape, resolve, rewrite } from "../type-structure.js";
import type { RecordFields } from "../type-structure.js";
import type {
  EffectSet,
  FunctionType,
  InclusionReason,
  NamedType,
  RecordType,
  Type,
  TypeVariable,
} from "../types.js";
import { passOver } from "./fuel.js";
import type { Solver } from "./solver.js";
import { requireTraits, Trait, type TraitMismatch } from "./traits.js";

/** The innermost place where two types disagree. */
export type Mismatch = (
  | { readonly kind: "types"; readonly actual: Type; readonly expected: Type }
  | { readonly kind: "fields"; readonly missing: string[]; readonly extra: string[] }
  | { readonly kind: "infinite" }
  /** A literal left the field out, and is used as two types that give it different defaults. */
  | { readonly kind: "defaults"; readonly name: string }
  | TraitMismatch
) & { readonly field?: string };

export function unify(
  solver: Solver,
  actual: Type,
  expected: Type,
  reason: InclusionReason,
): Mismatch | undefined {
  return new Unifier(solver, reason).fit(actual, expected);
}

class Unifier {
  /** Pairs of aliases that are taken to fit while their bodies are compared, which ends recursion. */
  private readonly assumed: [NamedType, NamedType][] = [];

  constructor(
    private readonly solver: Solver,
    private readonly reason: InclusionReason,
  ) {}

  fit(unresolvedActual: Type, unresolvedExpected: Type): Mismatch | undefined {
    this.solver.fuel.spend(1);
    const actual = resolve(unresolvedActual);
    const expected = resolve(unresolvedExpected);
    if (actual === expected) return undefined;
    if (isSolvable(expected)) return this.solve(expected, actual, "expected");
    if (isSolvable(actual)) return this.solve(actual, expected, "actual");
    if (actual.kind === "unknown" || expected.kind === "unknown") return undefined;
    if (actual.kind === "named" && expected.kind === "named") {
      if (actual.definition === expected.definition) return this.fitArguments(actual, expected);
      if (isAlias(actual) && isAlias(expected)) return this.fitAliases(actual, expected);
    }
    if (isAlias(actual) || isAlias(expected)) return this.fit(expand(actual), expand(expected));
    return this.fitStructure(actual, expected);
  }

  private fitStructure(actual: Type, expected: Type): Mismatch | undefined {
    if (actual.kind === "closed" && expected.kind === "closed") return undefined;
    if (actual.kind === "list" && expected.kind === "list") {
      return this.fit(actual.element, expected.element);
    }
    if (actual.kind === "record" && expected.kind === "record") {
      return this.fitRecords(actual, expected);
    }
    if (actual.kind === "effects" && expected.kind === "effects") {
      this.solver.effects.include(actual.effects, expected.effects, this.reason);
      return undefined;
    }
    if (actual.kind === "tuple" && expected.kind === "tuple") {
      const sameSize = actual.elements.length === expected.elements.length;
      if (sameSize) return this.fitEach(actual.elements, expected.elements);
    }
    if (actual.kind === "function" && expected.kind === "function") {
      const sameArity = actual.parameters.length === expected.parameters.length;
      if (sameArity) return this.fitFunctions(actual, expected);
    }
    return { kind: "types", actual, expected };
  }

  private fitEach(actual: readonly Type[], expected: readonly Type[]): Mismatch | undefined {
    for (const [index, type] of actual.entries()) {
      const mismatch = this.fit(type, expected[index]!);
      if (mismatch) return mismatch;
    }
    return undefined;
  }

  private fitFunctions(actual: FunctionType, expected: FunctionType): Mismatch | undefined {
    const mismatch =
      this.fitEach(expected.parameters, actual.parameters) ??
      this.fit(actual.result, expected.result);
    if (!mismatch) this.solver.effects.include(actual.effects, expected.effects, this.reason);
    return mismatch;
  }

  private fitArguments(actual: NamedType, expected: NamedType): Mismatch | undefined {
    const { parameters, invariant } = actual.definition;
    for (const [index, argument] of actual.arguments.entries()) {
      const other = expected.arguments[index] ?? argument;
      const bothWays = invariant.has(parameters[index]!);
      const mismatch =
        this.fit(argument, other) ?? (bothWays ? this.fit(other, argument) : undefined);
      if (mismatch) return mismatch;
    }
    return undefined;
  }

  private fitAliases(actual: NamedType, expected: NamedType): Mismatch | undefined {
    const earlier = this.assumed.find(
      ([a, b]) => a.definition === actual.definition && b.definition === expected.definition,
    );
    if (earlier && isRecursive(actual.definition)) {
      return this.fitArguments(actual, earlier[0]) ?? this.fitArguments(earlier[1], expected);
    }
    this.assumed.push([actual, expected]);
    const mismatch = this.fit(expand(actual), expand(expected));
    this.assumed.pop();
    return mismatch;
  }

  private fitRecords(actualRecord: RecordType, expectedRecord: RecordType): Mismatch | undefined {
    const actual = recordShape(actualRecord);
    const expected = recordShape(expectedRecord);
    this.solver.fuel.spend(actual.fields.size + expected.fields.size);
    const onlyActual = fieldsNotIn(actual, expected);
    const onlyExpected = fieldsNotIn(expected, actual);
    const missing = [...onlyExpected.keys()].filter(
      (name) => !this.mayGain(actual, name, expected),
    );
    const extra = [...onlyActual.keys()].filter((name) => !this.mayGain(expected, name, actual));
    if (missing.length + extra.length > 0) return { kind: "fields", missing, extra };
    const name = disputedDefault(actualRecord, actual, expected);
    if (name !== undefined) return { kind: "defaults", name };

    if (this.fitEnds(actual, onlyActual, expected, onlyExpected)) {
      return { kind: "types", actual: actualRecord, expected: expectedRecord };
    }
    for (const [field, type] of actual.fields) {
      const other = expected.fields.get(field);
      const mismatch = other && this.fit(type, other);
      if (mismatch) return { field, ...mismatch };
    }
    return undefined;
  }

  /** Whether `record` can turn out to have the field `name`, which `other` has. */
  private mayGain({ end }: RecordFields, name: string, other: RecordFields): boolean {
    if (end.kind === "unknown") return true;
    if (!isSolvable(end) || end === other.end) return false;
    if (!(end.traits & Trait.OmittedFields)) return true;
    if (other.end.kind === "closed") return other.end.declared.get(name)?.default !== undefined;
    return this.solver.defaultedFields.has(name);
  }

  private fitEnds(
    actual: RecordFields,
    onlyActual: ReadonlyMap<string, Type>,
    expected: RecordFields,
    onlyExpected: ReadonlyMap<string, Type>,
  ): Mismatch | undefined {
    if (onlyActual.size === 0) return this.fit(actual.end, extend(expected.end, onlyExpected));
    if (onlyExpected.size === 0) return this.fit(extend(actual.end, onlyActual), expected.end);
    const rest = this.solver.fresh();
    return (
      this.fit(actual.end, extend(rest, onlyExpected)) ??
      this.fit(extend(rest, onlyActual), expected.end)
    );
  }

  private solve(
    variable: TypeVariable,
    other: Type,
    side: "actual" | "expected",
  ): Mismatch | undefined {
    const expanded = isAlias(other) ? expand(other) : other;
    if (expanded === variable) return undefined;
    const type = expanded.kind === "function" ? expanded : other;
    const parts = partsOf(type);
    this.solver.fuel.spend(parts.size);
    if (parts.has(variable)) return { kind: "infinite" };

    let hasEffects = false;
    for (const part of parts) {
      hasEffects ||= part.kind === "function" || part.kind === "effects";
      if (part.kind !== "variable" || part.level <= variable.level) continue;
      // A declared variable means nothing outside its function.
      if (part.rigid) return { kind: "types", actual: variable, expected: type };
      part.level = variable.level;
    }
    const mismatch = requireTraits(type, variable.traits, this.solver.fuel);
    if (mismatch) return mismatch;
    if (!hasEffects) {
      variable.solution = type;
      return undefined;
    }

    // The variable gets effects of its own, so that later values can add to them.
    const freshEffects = (): EffectSet => this.solver.freshEffects(variable.level);
    variable.solution = rewrite(type, (inner) => inner, freshEffects);
    return side === "expected" ? this.fit(type, variable) : this.fit(variable, type);
  }
}

function isSolvable(type: Type): type is TypeVariable & { rigid: false } {
  return type.kind === "variable" && !type.rigid;
}

function isAlias(type: Type): boolean {
  return type.kind === "named" && type.definition.kind === "alias";
}

/** A literal is one value, so a field that it leaves out can take only one type's default. */
function disputedDefault(
  { fields: written, rest }: RecordType,
  { end }: RecordFields,
  { end: otherEnd }: RecordFields,
): string | undefined {
  const isLiteral = rest.kind === "variable" && (rest.traits & Trait.OmittedFields) !== 0;
  if (!isLiteral || end.kind !== "closed" || otherEnd.kind !== "closed") return undefined;
  for (const [name, { default: taken }] of end.declared) {
    const other = otherEnd.declared.get(name)?.default;
    passOver(1);
    if (written.has(name) || !taken || !other || taken === other) continue;
    passOver((taken.span.end - taken.span.start) >> 4);
    if (spanText(taken.span) !== spanText(other.span)) return name;
  }
  return undefined;
}

function fieldsNotIn(record: RecordFields, other: RecordFields): Map<string, Type> {
  return new Map([...record.fields].filter(([name]) => !other.fields.has(name)));
}

function extend(rest: Type, fields: ReadonlyMap<string, Type>): Type {
  return fields.size === 0 ? rest : { kind: "record", fields, rest };
}
