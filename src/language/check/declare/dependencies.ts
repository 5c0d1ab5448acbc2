/** Which names a declaration uses, and an order in which each comes after those that it uses. */
import type { Expression, Parameter, Pattern, Statement } from "../../syntax/ast.js";

/** The names that `expressions` use and don't bind, where `parameters` are already bound. */
export function freeNames(
  parameters: readonly Parameter[],
  expressions: readonly Expression[],
): Set<string> {
  const free = new Set<string>();
  const timesBound = new Map<string, number>();
  const bound: string[] = [];

  const bind = (pattern: Pattern): void => {
    if (pattern.kind === "name") {
      bound.push(pattern.text);
      timesBound.set(pattern.text, (timesBound.get(pattern.text) ?? 0) + 1);
    }
    for (const inner of subpatterns(pattern)) bind(inner);
  };

  const visitScope = (patterns: readonly Pattern[], statements: readonly Statement[]): void => {
    const opened = bound.length;
    for (const pattern of patterns) bind(pattern);
    for (const statement of statements) {
      if (statement.kind !== "let") {
        visit(statement);
        continue;
      }
      if (statement.recursive) bind(statement.pattern);
      visit(statement.value);
      if (!statement.recursive) bind(statement.pattern);
    }
    for (const name of bound.splice(opened)) timesBound.set(name, timesBound.get(name)! - 1);
  };

  const visit = (expression: Expression): void => {
    switch (expression.kind) {
      case "name":
        if (!timesBound.get(expression.text)) free.add(expression.text);
        return;
      case "lambda":
        return visitScope(patternsOf(expression.parameters), [expression.body]);
      case "block":
        return visitScope([], expression.statements);
      case "letIn":
        return visitScope([], [...expression.bindings, expression.body]);
      case "match":
        visit(expression.subject);
        for (const { pattern, guard, body } of expression.arms) {
          visitScope([pattern], guard ? [guard, body] : [body]);
        }
        return;
      default:
        for (const operand of operandsOf(expression)) visit(operand);
    }
  };

  visitScope(patternsOf(parameters), expressions);
  return free;
}

function patternsOf(parameters: readonly Parameter[]): Pattern[] {
  return parameters.map(({ pattern }) => pattern);
}

function subpatterns(pattern: Pattern): readonly Pattern[] {
  switch (pattern.kind) {
    case "constructor":
      return pattern.arguments;
    case "tuple":
      return pattern.elements;
    case "list":
      return pattern.rest ? [...pattern.elements, pattern.rest] : pattern.elements;
    case "record":
      return pattern.fields.map((field) => field.pattern);
    default:
      return [];
  }
}

/** The parts of an expression that binds no names. */
function operandsOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case "interpolation":
      return expression.parts.filter((part) => typeof part !== "string");
    case "tuple":
    case "list":
      return expression.elements;
    case "record":
      return expression.fields.map(({ value }) => value);
    case "update":
      return [expression.record, ...expression.fields.map(({ value }) => value)];
    case "field":
      return [expression.record];
    case "call":
      return [expression.callee, ...expression.arguments];
    case "instantiate":
      return [expression.target];
    case "unary":
    case "try":
      return [expression.operand];
    case "binary":
      return [expression.left, expression.right];
    case "if":
      return [expression.condition, expression.then, expression.else];
    default:
      return [];
  }
}

interface Visit<Item> {
  readonly item: Item;
  readonly index: number;
  readonly dependencies: Iterator<Item, undefined>;
  /** The lowest index that it can reach among the visits whose group is still open. */
  lowest: number;
  isOpen: boolean;
}

/**
 * Groups items that depend on each other, and puts each group after those that it depends on. This
 * is Tarjan's algorithm, on a stack of its own because a chain of calls can be very long.
 */
export function dependencyOrder<Item>(
  items: readonly Item[],
  dependenciesOf: (item: Item) => readonly Item[],
): Item[][] {
  const groups: Item[][] = [];
  const visits = new Map<Item, Visit<Item>>();
  const open: Visit<Item>[] = [];
  const path: Visit<Item>[] = [];

  const enter = (item: Item): void => {
    const index = visits.size;
    const dependencies = dependenciesOf(item).values();
    const visit = { item, index, dependencies, lowest: index, isOpen: true };
    visits.set(item, visit);
    open.push(visit);
    path.push(visit);
  };

  const leave = (visit: Visit<Item>): void => {
    path.pop();
    const caller = path.at(-1);
    if (caller) caller.lowest = Math.min(caller.lowest, visit.lowest);
    if (visit.lowest !== visit.index) return;
    const group = open.splice(open.lastIndexOf(visit));
    for (const member of group) member.isOpen = false;
    groups.push(group.map(({ item }) => item));
  };

  for (const root of items) {
    if (!visits.has(root)) enter(root);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const next = visit.dependencies.next();
      const seen = next.done ? undefined : visits.get(next.value);
      if (next.done) leave(visit);
      else if (!seen) enter(next.value);
      else if (seen.isOpen) visit.lowest = Math.min(visit.lowest, seen.index);
    }
  }
  return groups;
}
