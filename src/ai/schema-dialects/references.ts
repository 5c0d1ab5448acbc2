import { asObject, asText, type JsonObject } from "../../data/json/read.js";
import { keyOfStep } from "../validation/document.js";
import { Inexpressible } from "./effort.js";

/** The `#…` part of a reference into `root`, which may name the root by its `$id`. */
export function fragmentOf(reference: string, root: JsonObject): string | undefined {
  const [address = "", fragment = ""] = reference.split("#");
  const id = asText(root.$id)?.replace(/#$/, "");
  return address === "" || address === id ? `#${fragment}` : undefined;
}

/** Moving a schema would change what such references mean. */
export function refuseOwnScope(schema: JsonObject, root: JsonObject): void {
  const hasOwnId = schema !== root && schema.$id !== undefined;
  if (hasOwnId || "$dynamicRef" in schema || "$recursiveRef" in schema) {
    throw new Inexpressible("the schema has a nested `$id` or a dynamic reference");
  }
}

/** The schema that a reference points to, and the last key on the way there. */
export function resolve(reference: string, root: JsonObject): { target: unknown; key: string } {
  const fragment = fragmentOf(reference, root) ?? "";
  let target: unknown = /^#(\/|$)/.test(fragment) ? root : undefined;
  let key = "root";
  for (const step of fragment.split("/").slice(1)) {
    key = keyOfStep(step);
    const parent: object = Array.isArray(target) ? target : asObject(target);
    target = Object.hasOwn(parent, key) ? Reflect.get(parent, key) : undefined;
  }
  if (target !== undefined) return { target, key };
  throw new Inexpressible(`the reference ${JSON.stringify(reference)} is not a local pointer`);
}
