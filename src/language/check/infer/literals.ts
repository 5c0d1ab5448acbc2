import type { Literal } from "../../syntax/ast.js";
import type { Solver } from "../solve/solver.js";
import { Trait } from "../solve/traits.js";
import { expand } from "../type-structure.js";
import { BOOL, FLOAT, INT, STRING, type Type } from "../types.js";

/** An integer literal is a `float` where one is expected, which may only turn out later. */
export function literalType(solver: Solver, { kind }: Literal, hint?: Type): Type {
  if (kind !== "int") return { float: FLOAT, string: STRING, bool: BOOL }[kind];
  const wanted = hint && expand(hint);
  if (wanted === INT || wanted === FLOAT) return wanted;
  return solver.fresh(Trait.Number | Trait.IntegerLiteral);
}
