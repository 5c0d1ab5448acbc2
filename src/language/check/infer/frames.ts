/** What each kind of body may do, and the mode of the model calls in it. */
import type { EffectRow } from "../../syntax/ast.js";
import type { AIMode } from "../../../support/ai-mode.js";
import { spanText, type Span } from "../../../support/source.js";
import type { Context, Frame } from "../context.js";
import { TypeVariables } from "../declare/type-variables.js";
import { PURE, type EffectOwner, type EffectSet } from "../types.js";

export function ownerOf(
  kind: EffectOwner["kind"],
  title: string,
  name: Span,
  row?: EffectRow,
): EffectOwner {
  const entries = row?.entries ?? [];
  const span = entries.length === 1 ? entries[0]!.span : (row?.span ?? name);
  return { kind, title, span, written: entries.map((entry) => spanText(entry.span)) };
}

export function modeOf(effects: EffectSet): Frame["mode"] | undefined {
  return effects.effects.find(({ name }) => name === "AI")?.mode;
}

export function defaultMode({ environment }: Context): Frame["mode"] {
  return environment.origin === "script" ? "fixed" : "callers";
}

/** The mode that the interpreter switches to while the frame's function runs. */
export function runningMode({ mode, declaresMode, mentionsModelCall }: Frame): AIMode | undefined {
  return mode !== "callers" && (declaresMode || mentionsModelCall) ? mode : undefined;
}

export function constantFrame(context: Context, title: string, span: Span): Frame {
  return {
    owner: ownerOf("constant", title, span),
    effects: PURE,
    variables: new TypeVariables(context.solver, "inferred"),
    mode: defaultMode(context),
    declaresMode: false,
    mentionsModelCall: false,
  };
}

/** A test, like an input of the REPL, may do anything that the run grants. */
export function testFrame(context: Context, span: Span): Frame {
  return {
    ...constantFrame(context, "this test", span),
    owner: ownerOf("test", "this test", span),
    effects: context.solver.freshEffects(),
  };
}
