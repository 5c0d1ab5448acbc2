/**
 * Definitions of unknown type, which fit any use. They are filled in later, or stay as stand-ins for
 * declarations that were mistakes, so that their uses raise no more errors.
 */
import type { Name } from "../../syntax/ast.js";
import { placeholder, type Context } from "../context.js";
import { monomorphic } from "../solve/schemes.js";
import type { Global } from "../typed.js";
import { UNKNOWN, type AliasDefinition } from "../types.js";

export function blankGlobal(context: Context, { text, span }: Name): Global {
  return {
    kind: "global",
    name: text,
    span,
    module: context.environment.id,
    scheme: monomorphic(UNKNOWN),
    typeParameters: [],
    parameters: [],
    definition: { kind: "expression", value: placeholder(span) },
  };
}

export function blankType(context: Context, { text, span }: Name): AliasDefinition {
  return {
    kind: "alias",
    name: text,
    span,
    module: context.environment.id,
    parameters: [],
    invariant: new Set(),
    type: UNKNOWN,
    hiddenParameters: 0,
  };
}
