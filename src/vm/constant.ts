import { expand } from "../check/type-structure.js";
import type { Expr } from "../check/typed.js";
import { Compound, makeCompound, makeList, RecordLayout, TUPLE, type Value } from "./values.js";

/** The value of an expression made only of literals and data, or `undefined` for any other. */
export function constantValue(expr: Expr): Value | undefined {
  switch (expr.kind) {
    case "literal":
      return expr.value === 0 && !isFloat(expr) ? 0 : expr.value;
    case "unary": {
      const { operand } = expr;
      if (operand.kind !== "literal" || typeof operand.value !== "number") return undefined;
      if (operand.value !== 0) return -operand.value;
      return isFloat(expr) ? -operand.value : undefined;
    }
    case "constructor":
      return expr.constructor.fields.length === 0 ? new Compound(expr.constructor) : undefined;
    case "list": {
      const elements = constantValues(expr.elements);
      return elements && makeList(elements);
    }
    case "tuple": {
      const elements = constantValues(expr.elements);
      return elements && makeCompound(TUPLE, elements);
    }
    case "call": {
      if (expr.callee.kind !== "constructor") return undefined;
      const fields = constantValues(expr.arguments);
      return fields && makeCompound(expr.callee.constructor, fields);
    }
    case "record": {
      const values = constantValues(expr.fields.map((field) => field.value));
      if (!values) return undefined;
      const layout = new RecordLayout(expr.fields.map((field) => field.name));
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

function constantValues(exprs: readonly Expr[]): Value[] | undefined {
  const values: Value[] = [];
  for (const expr of exprs) {
    const value = constantValue(expr);
    if (value === undefined) return undefined;
    values.push(value);
  }
  return values;
}

function isFloat(expr: Expr): boolean {
  const type = expand(expr.type);
  return type.kind === "primitive" && type.name === "float";
}
