/** Where an expression starts: on the line of what leads up to it, or on the next. */
import type { Expression } from "../syntax/ast.js";
import type { Printer } from "./cursor.js";
import { concat, group, hug, indent, line, measure, type Doc } from "./doc.js";

/**
 * `eager` expressions open with a bracket or a short head, and read well from the end of a line.
 * `reluctant` ones start there only if the next line would not hold them either.
 */
export type Hugging = "eager" | "reluctant" | "never";

export function huggingOf(expression: Expression): Hugging {
  let node = expression;
  while (node.kind === "try") node = node.operand;
  switch (node.kind) {
    case "block":
    case "match":
    case "record":
    case "update":
    case "list":
    case "tuple":
    case "lambda":
      return "eager";
    case "call":
    case "string":
    case "interpolation":
      return spansLines(node) ? "eager" : "reluctant";
    default:
      return "never";
  }
}

export function spansLines(node: Expression): boolean {
  if (node.kind !== "string" && node.kind !== "interpolation") return false;
  const { source, start, end } = node.span;
  return source.text.slice(start, end).includes("\n");
}

/** What follows `=`, `=>`, `:`, `then`, `else` or a lambda's dot, with the space before it. */
export function attached(p: Printer, node: Expression, hugging?: Hugging): Doc {
  // A comment before a block's brace goes inside it.
  if (node.kind === "block") return concat([" ", p.expression(node)]);
  return attach(p.tokens.gap(), p.expression(node, true), hugging ?? huggingOf(node));
}

export function attach(gap: Doc, body: Doc, hugging: Hugging): Doc {
  const apart = group([indent([gap, line, body])]);
  if (gap !== "" || hugging === "never" || measure(body).stop === "nothing") return apart;
  return hug(concat([" ", body]), apart, hugging === "reluctant" ? body : undefined);
}
