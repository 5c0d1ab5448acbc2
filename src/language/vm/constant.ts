import { runAtOnce, type Pausable } from "../../support/work.js";
import { expand } from "../check/type-structure.js";
import type { Expr } from "../check/typed.js";
import { Compound, makeCompound, makeList, RecordLayout, TUPLE, type Value } from "./values.js";

type LayoutOf = (names: readonly string[]) => RecordLayout;

/** Each is built once. Defaults hold one another, so copies could be exponentially many. */
const DEFAULTS = new WeakMap<Expr, Value | undefined>();
const PARTS_BETWEEN_YIELDS = 64;

/** The value of an expression made only of literals and data, or `undefined` for any other. */
export function constantValue(expr: Expr): Value | undefined {
  return DEFAULTS.get(expr) ?? runAtOnce(foldConstant(expr, (names) => new RecordLayout(names)));
}

export function* foldConstant(expr: Expr, layoutOf: LayoutOf): Pausable<Value | undefined> {
  switch (expr.kind) {
    case "literal":
      return expr.value;
    case "computed":
      return expr.value as Value;
    case "default":
      if (!DEFAULTS.has(expr)) DEFAULTS.set(expr, yield* foldConstant(expr.value, layoutOf));
      return DEFAULTS.get(expr);
    case "unary": {
      const { operand } = expr;
      if (operand.kind !== "literal" || typeof operand.value !== "number") return undefined;
      if (operand.value !== 0) return -operand.value;
      // Whether `-0` is 0 depends on its type, which may be generic.
      const type = expand(expr.type);
      if (type.kind !== "primitive") return undefined;
      return type.name === "float" ? -0 : 0;
    }
    case "constructor":
      return expr.constructor.fields.length === 0 ? new Compound(expr.constructor) : undefined;
    case "list": {
      const elements = yield* foldAll(expr.elements, layoutOf);
      return elements && makeList(elements);
    }
    case "tuple": {
      const elements = yield* foldAll(expr.elements, layoutOf);
      return elements && makeCompound(TUPLE, elements);
    }
    case "call": {
      if (expr.callee.kind !== "constructor") return undefined;
      const fields = yield* foldAll(expr.arguments, layoutOf);
      return fields && makeCompound(expr.callee.constructor, fields);
    }
    case "record": {
      const values = yield* foldAll(
        expr.fields.map((field) => field.value),
        layoutOf,
      );
      if (!values) return undefined;
      const layout = layoutOf(expr.fields.map((field) => field.name));
      const record = makeCompound(layout, values);
      expr.fields.forEach(({ name }, index) => {
        record.set(layout.positions.get(name)!, values[index] as Value);
      });
      return record;
    }
    default:
      return undefined;
  }
}

function* foldAll(exprs: readonly Expr[], layoutOf: LayoutOf): Pausable<Value[] | undefined> {
  const values: Value[] = [];
  for (const expr of exprs) {
    if (values.length % PARTS_BETWEEN_YIELDS === 0) yield;
    const value = yield* foldConstant(expr, layoutOf);
    if (value === undefined) return undefined;
    values.push(value);
  }
  return values;
}
