import { limitExceeded, type Pausable } from "../../../support/work.js";
import type { Expr, FunctionDefinition, Local, TypedPattern } from "../../check/typed.js";

/** Each of some nested functions captures what the innermost uses, so this can far outgrow the source. */
const MAX_CAPTURES = 1_000_000;
const VISITS_BETWEEN_YIELDS = 64;

/** Finds the locals that a function uses and doesn't bind, which its closure has to capture. */
export class FreeVariables {
  private readonly known = new Map<FunctionDefinition, readonly Local[]>();
  private captures = 0;
  private visited = 0;

  *of(definition: FunctionDefinition): Pausable<readonly Local[]> {
    let free = this.known.get(definition);
    if (!free) this.known.set(definition, (free = yield* this.find(definition)));
    return free;
  }

  private *find({ parameters, body, contract }: FunctionDefinition): Pausable<Local[]> {
    // Each local is bound in one place, so scopes don't matter.
    const bound = new Set(parameters);
    const used = new Set<Local>();
    const pending = [body, ...(contract?.requires ?? []), ...(contract?.ensures ?? [])];
    if (contract) bound.add(contract.result);

    for (let expr = pending.pop(); expr; expr = pending.pop()) {
      if (expr.kind === "variable" && expr.binding.kind === "local") {
        used.add(expr.binding);
      } else if (expr.kind === "function") {
        for (const local of yield* this.of(expr.definition)) used.add(local);
      } else if (expr.kind === "match") {
        for (const arm of expr.arms) addBindings(arm.pattern, bound);
      } else if (expr.kind === "block") {
        for (const statement of expr.statements) {
          if (statement.kind === "let") bound.add(statement.binding);
          if (statement.kind === "destructure") addBindings(statement.pattern, bound);
        }
      }
      for (const child of childrenOf(expr)) pending.push(child);
      if (++this.visited % VISITS_BETWEEN_YIELDS === 0) yield;
    }
    const free = [...used].filter((local) => !bound.has(local));
    if (this.captures + free.length > MAX_CAPTURES) {
      throw limitExceeded("memory", `functions capture more than ${MAX_CAPTURES} variables in all`);
    }
    this.captures += free.length;
    return free;
  }
}

/** A function's body is not among them. */
function childrenOf(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "literal":
    case "computed":
    case "default":
    case "variable":
    case "constructor":
    case "function":
      return [];
    case "interpolation":
      return expr.parts;
    case "tuple":
    case "list":
      return expr.elements;
    case "record":
      return expr.fields.map((field) => field.value);
    case "update":
      return [expr.record, ...expr.fields.map((field) => field.value)];
    case "field":
      return [expr.record];
    case "call":
      return [expr.callee, ...expr.arguments];
    case "unary":
    case "try":
      return [expr.operand];
    case "binary":
      return [expr.left, expr.right];
    case "if":
      return [expr.condition, expr.then, expr.else];
    case "match":
      return [
        expr.subject,
        ...expr.arms.flatMap(({ guard, body }) => (guard ? [guard, body] : body)),
      ];
    case "block":
      return [...expr.statements.map((statement) => statement.value), expr.result];
    case "fail":
      return [expr.message];
  }
}

function addBindings(pattern: TypedPattern, bound: Set<Local>): void {
  switch (pattern.kind) {
    case "any":
    case "literal":
      return;
    case "bind":
      bound.add(pattern.binding);
      return;
    case "constructor":
      for (const argument of pattern.arguments) addBindings(argument, bound);
      return;
    case "tuple":
    case "list":
      for (const element of pattern.elements) addBindings(element, bound);
      if (pattern.kind === "list" && pattern.rest) addBindings(pattern.rest, bound);
      return;
    case "record":
      for (const field of pattern.fields.values()) addBindings(field, bound);
  }
}
