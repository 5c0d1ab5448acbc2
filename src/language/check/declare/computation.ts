/** A statement typed into the REPL. Unlike a top-level `let`, it may have effects, and runs at once. */
import type { Statement } from "../../syntax/ast.js";
import type { Context } from "../context.js";
import { inferLet } from "../infer/blocks.js";
import { block, localValue } from "../infer/build.js";
import { testFrame } from "../infer/frames.js";
import type { Expr, Global } from "../typed.js";
import { blankGlobal } from "./blank.js";
import { runnable } from "./runnable.js";

export interface Computation {
  /** Gives an expression's value or, for a `let`, a tuple of the values of `bound`. */
  readonly run: Global;
  /** In the module's scope already. Each needs its definition before it is used. */
  readonly bound?: readonly Global[];
}

export function checkComputation(context: Context, statement: Statement): Computation {
  const { scope } = context;
  const { span } = statement;
  const frame = testFrame(context, span);
  if (statement.kind !== "let")
    return { run: runnable(context, "input", frame, () => context.infer(statement)) };

  const bound: Global[] = [];
  const run = runnable(context, "input", frame, (): Expr => {
    const opened = scope.open();
    const binding = inferLet(context, statement);
    const locals = scope.boundSince(opened);
    for (const { name, scheme } of locals)
      bound.push({ ...blankGlobal(context, { text: name, span }), scheme });
    const elements = locals.map((local) => localValue(local, span));
    const type = { kind: "tuple", elements: elements.map((each) => each.type) } as const;
    return block([binding], { kind: "tuple", elements, type, span });
  });
  for (const global of bound) scope.values.set(global.name, global);
  return { run, bound };
}
