import type { Expr, FunctionDefinition, Global, Local } from "../../check/typed.js";
import { UNKNOWN, type Constructor } from "../../check/types.js";
import { Source, type Span } from "../../../support/source.js";

/** `\a b. callee(a, b)`, for something that can be called but is not a routine. */
export function adapterFor(callee: Global | Constructor, arity: number): FunctionDefinition {
  const span: Span = { source: new Source(callee.name, ""), start: 0, end: 0 };
  const node = { span, type: UNKNOWN };
  const parameters = Array.from({ length: arity }, (): Local => {
    const scheme = { type: UNKNOWN, variables: [], inclusions: [] };
    return { kind: "local", name: "_", span, scheme, typeParameters: [] };
  });
  const use = (binding: Local | Global): Expr => {
    return { ...node, kind: "variable", binding, typeArguments: binding.typeParameters };
  };
  const target: Expr =
    callee.kind === "global" ? use(callee) : { ...node, kind: "constructor", constructor: callee };
  const body: Expr = { ...node, kind: "call", callee: target, arguments: parameters.map(use) };
  return { parameters, body, limits: [] };
}
