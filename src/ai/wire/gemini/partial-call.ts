import { asArray, asObject, asText, type JsonObject } from "../../../data/json/read.js";
import { AIError } from "../../errors/ai-error.js";

type Container = Record<string | number, unknown>;

const PATH_STEP = /\.([^.[]+)|\[(\d+)\]|\['((?:[^'\\]|\\.)*)'\]|\["((?:[^"\\]|\\.)*)"\]/gy;

/** Adds a fragment of a call, as Vertex AI streams them, to the arguments so far. */
export function addPartialArguments(args: Container, fragment: JsonObject): void {
  for (const partial of asArray(fragment.partialArgs).map(asObject)) {
    const path = asText(partial.jsonPath) ?? "";
    const keys = keysOf(path);
    let container = args;
    keys.forEach((key, index) => {
      if (Array.isArray(container) && !(typeof key === "number" && key <= container.length)) {
        throw malformed(path);
      }
      const next = keys[index + 1];
      if (next === undefined) {
        container[key] = valueOf(partial, container[key]);
        return;
      }
      container[key] ??= typeof next === "number" ? [] : emptyArguments();
      if (typeof container[key] !== "object") throw malformed(path);
      container = container[key] as Container;
    });
  }
}

/** Without a prototype, so that `__proto__` is an ordinary name. */
export function emptyArguments(): Container {
  return Object.create(null) as Container;
}

function keysOf(path: string): (string | number)[] {
  const steps = [...path.slice(1).matchAll(PATH_STEP)];
  if (steps.length === 0 || `$${steps.map(([step]) => step).join("")}` !== path) {
    throw malformed(path);
  }
  return steps.map(([, name, index, single, double]) =>
    index ? Number(index) : (name ?? (single ?? double)!.replace(/\\(.)/g, "$1")),
  );
}

function valueOf({ stringValue, numberValue, boolValue }: JsonObject, earlier: unknown): unknown {
  if (typeof stringValue !== "string") return numberValue ?? boolValue ?? earlier ?? null;
  return typeof earlier === "string" ? earlier + stringValue : stringValue;
}

function malformed(path: string): AIError {
  return new AIError("Internal", `the model streamed an argument to the unusable path ${path}`);
}
