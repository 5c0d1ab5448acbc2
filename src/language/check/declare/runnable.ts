import type { Context, Frame } from "../context.js";
import { newLocal } from "../infer/build.js";
import { runningMode } from "../infer/frames.js";
import { monomorphic } from "../solve/schemes.js";
import type { Expr, Global } from "../typed.js";
import { UNIT, type Type } from "../types.js";
import { blankGlobal } from "./blank.js";

/** Makes code that has no function of its own into one of `()`, for a run to start from. */
export function runnable(
  context: Context,
  name: string,
  frame: Frame,
  checkBody: () => Expr,
): Global {
  const { span } = frame.owner;
  const body = context.within(frame, checkBody);
  const type: Type = {
    kind: "function",
    parameters: [UNIT],
    result: body.type,
    effects: frame.effects,
  };
  const definition = {
    parameters: [newLocal("_", UNIT, span)],
    body,
    mode: runningMode(frame),
    limits: [],
  };
  return {
    ...blankGlobal(context, { text: name, span }),
    scheme: monomorphic(type),
    definition: { kind: "expression", value: { kind: "function", definition, type, span } },
  };
}
