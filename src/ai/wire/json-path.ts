import type { JsonValue } from "jsonpath-rfc9535";
import { asArray, isObject } from "../../data/json/read.js";
import { describeThrown } from "../../support/fault.js";
import { AIError } from "../errors/ai-error.js";

export type Selector = (json: unknown) => unknown[];

const STEP = /\.([A-Za-z_]\w*)|\[(0|[1-9]\d*)\]/g;
const PLAIN_START = new RegExp(`^\\$(?:${STEP.source})*(?=[.[]|$)`);
/** The library searches without a pause. Its cost for a value grows with the value's depth. */
const MAX_SEARCHED_VALUES = 50_000;
const LEVELS_PER_VALUE = 8;

/** A manifest's JSONPath as a function. Without a path, nothing is ever found. */
export async function selectorOf(path: string | undefined): Promise<Selector> {
  if (path === undefined) return () => [];
  if (path.replace(STEP, "") === "$") return plainSelector(path);
  const { query } = await import("jsonpath-rfc9535");
  // A filter may refer to the root again.
  const start = path.includes("$", 1) ? undefined : PLAIN_START.exec(path)?.[0];
  const selectSearched = plainSelector(start ?? "$");
  return (json) => {
    try {
      requireSearchable(selectSearched(json));
      return json === undefined ? [] : query(json as JsonValue, path);
    } catch (error) {
      throw new AIError(
        "ProtocolError",
        `the path ${path} could not be used: ${describeThrown(error)}`,
      );
    }
  };
}

function requireSearchable(roots: readonly unknown[]): void {
  let cost = 0;
  for (let level = roots, depth = 0; level.length > 0; depth++) {
    level = level.flatMap((value): unknown[] => {
      const members = isObject(value) ? Object.values(value) : asArray(value);
      cost += members.length * (1 + depth / LEVELS_PER_VALUE);
      if (cost <= MAX_SEARCHED_VALUES) return members as unknown[];
      throw new RangeError(
        "the reply has too many values to search; begin the path with plain names",
      );
    });
  }
}

/** The library parses its path at every use, which is too slow for each event of a stream. */
function plainSelector(path: string): Selector {
  const steps = Array.from(path.matchAll(STEP), ([, name, index]) => name ?? Number(index));
  return (json) => {
    let value = json;
    for (const step of steps) {
      if (typeof step === "number") value = asArray(value)[step];
      else value = isObject(value) && Object.hasOwn(value, step) ? value[step] : undefined;
    }
    return value === undefined ? [] : [value];
  };
}

export function textIn(found: readonly unknown[]): string | undefined {
  const isText = found.length > 0 && found.every((each) => typeof each === "string");
  return isText ? found.join("") : undefined;
}
