import type { Global } from "../../check/typed.js";

/** Whether its routine is the function itself. */
export function isFunction({ definition }: Global): boolean {
  return definition.kind !== "expression" || definition.value.kind === "function";
}

export function isLibrary(global: Global): boolean {
  return global.module.startsWith("std/");
}
