import type * as ast from "../../syntax/ast.js";
import type { Span } from "../../../support/source.js";
import type { Context } from "../context.js";
import { exportedValue } from "../declare/imports.js";
import {
  boundTwice,
  notAConstructor,
  patternMismatch,
  wrongFieldCount,
} from "../messages/expressions.js";
import type { Solver } from "../solve/solver.js";
import { Trait } from "../solve/traits.js";
import { unify } from "../solve/unify.js";
import { expand, fieldTypes } from "../type-structure.js";
import type { TypedPattern } from "../typed.js";
import { BOOL, FLOAT, INT, listOf, STRING, UNIT, UNKNOWN } from "../types.js";
import type { Constructor, Type } from "../types.js";
import { newLocal } from "./build.js";
import { constructorIn, freshVariant, lookUp } from "./names.js";
import { distinctFields, fieldType, reportNoField } from "./records.js";

const ANY: TypedPattern = { kind: "any" };

/** Checks patterns and brings their names into scope. One checker allows each name once. */
export class PatternChecker {
  /** After a mistake the patterns are not what was meant, and their coverage says nothing. */
  isSound = true;
  private readonly bound = new Map<string, Span>();

  constructor(private readonly context: Context) {}

  check(pattern: ast.Pattern, subject: Type): TypedPattern {
    const { solver } = this.context;
    switch (pattern.kind) {
      case "wildcard":
        return ANY;
      case "name":
        return this.bind(pattern, subject);
      case "int":
      case "float":
      case "string":
      case "bool":
        this.fits(pattern, subject, literalType(solver, pattern, subject));
        return { kind: "literal", value: pattern.value };
      case "tuple":
        return this.checkTuple(pattern, subject);
      case "list": {
        const fresh = solver.fresh();
        const element = this.fits(pattern, subject, listOf(fresh)) ? fresh : UNKNOWN;
        const elements = pattern.elements.map((each) => this.check(each, element));
        return {
          kind: "list",
          elements,
          rest: pattern.rest && this.check(pattern.rest, listOf(element)),
        };
      }
      case "record":
        return this.checkRecord(pattern, subject);
      case "constructor":
        return this.checkConstructor(pattern, subject);
      case "error":
        this.isSound = false;
        return ANY;
    }
  }

  private bind({ text, span }: ast.Name, type: Type): TypedPattern {
    const first = this.bound.get(text);
    if (first) this.context.error(boundTwice(text, span, first));
    this.bound.set(text, span);
    const binding = newLocal(text, type, span);
    this.context.scope.bind(binding);
    this.context.mention(span, { kind: "value", value: binding });
    return { kind: "bind", binding };
  }

  private checkTuple(pattern: ast.PatternOf<"tuple">, subject: Type): TypedPattern {
    const types = pattern.elements.map(() => this.context.solver.fresh());
    const fits = this.fits(
      pattern,
      subject,
      types.length === 0 ? UNIT : { kind: "tuple", elements: types },
    );
    const elements = pattern.elements.map((each, index) =>
      this.check(each, fits ? types[index]! : UNKNOWN),
    );
    return elements.length === 0 ? ANY : { kind: "tuple", elements };
  }

  /** Fields that the pattern doesn't name are ignored, with or without `...`. */
  private checkRecord(pattern: ast.PatternOf<"record">, subject: Type): TypedPattern {
    const { context } = this;
    const fields = new Map<string, TypedPattern>();
    for (const field of distinctFields(context, pattern.fields)) {
      const type =
        fieldType(context, subject, field.name) ??
        reportNoField(context, { type: subject, span: pattern.span }, field.name);
      if (type === UNKNOWN) this.isSound = false;
      fields.set(field.name.text, this.check(field.pattern, type));
    }
    return fields.size === 0 ? ANY : { kind: "record", fields, type: subject };
  }

  private checkConstructor(pattern: ast.PatternOf<"constructor">, subject: Type): TypedPattern {
    const constructor = this.findConstructor(pattern.name, subject);
    const variant = constructor && freshVariant(this.context, constructor);
    if (!variant || !this.fits(pattern, subject, variant) || !this.hasArity(pattern, constructor)) {
      this.isSound = false;
      for (const argument of pattern.arguments) this.check(argument, UNKNOWN);
      return ANY;
    }
    const types = fieldTypes(constructor, variant);
    const checked = types.map((type, index) => {
      const argument = pattern.arguments[index];
      return argument ? this.check(argument, type) : ANY;
    });
    return { kind: "constructor", constructor, arguments: checked };
  }

  private findConstructor(name: ast.QualifiedName, subject: Type): Constructor | undefined {
    const { context } = this;
    const value = name.qualifier
      ? exportedValue(context, name.qualifier, name)
      : (constructorIn(context, subject, name.text) ?? lookUp(context, name));
    if (value) context.mention(name.span, { kind: "value", value });
    if (!value || value.kind === "constructor") return value;
    if (value.scheme.type !== UNKNOWN) context.error(notAConstructor(name));
    return undefined;
  }

  private hasArity(pattern: ast.PatternOf<"constructor">, constructor: Constructor): boolean {
    const given = pattern.arguments.length;
    if (given === constructor.fields.length) return true;
    this.context.error(wrongFieldCount(constructor, given, pattern.span));
    return false;
  }

  private fits({ span }: ast.Pattern, subject: Type, matched: Type): boolean {
    const { context } = this;
    if (expand(subject).kind === "unknown") {
      this.isSound = false;
      return false;
    }
    if (!unify(context.solver, subject, matched, { kind: "value", span })) return true;
    this.isSound = false;
    context.error(patternMismatch(matched, subject, span));
    return false;
  }
}

/** Where a value is being named, as in `let K = …`, a capital needn't mean a constructor. */
export function asBinder(context: Context, pattern: ast.Pattern): ast.Pattern {
  if (pattern.kind !== "constructor" || pattern.arguments.length > 0) return pattern;
  const { text, qualifier, span } = pattern.name;
  const isConstructor = qualifier ?? context.scope.lookUp(text)[0]?.kind === "constructor";
  return isConstructor ? pattern : { kind: "name", text, span };
}

/** An integer literal is a `float` where one is expected, which may only turn out later. */
export function literalType(solver: Solver, { kind }: ast.Literal, hint?: Type): Type {
  if (kind !== "int") return { float: FLOAT, string: STRING, bool: BOOL }[kind];
  const wanted = hint && expand(hint);
  if (wanted === INT || wanted === FLOAT) return wanted;
  return solver.fresh(Trait.Number | Trait.IntegerLiteral);
}
