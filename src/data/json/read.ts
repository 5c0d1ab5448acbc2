/**
 * Reading JSON that someone else wrote. `readJson` is for a text of any size, and `parseJson` for one
 * that is known to be small. What they give is written back with `writeJson`, which keeps long
 * integers exact. To the functions that look into it, a value of the wrong type is absent.
 */
import { runAtOnce, type Pausable, type Work } from "../../support/work.js";
import { LongInteger } from "./long-integers.js";
import { JsonParser, MAY_HOLD_LONG_INTEGER, type JsonOptions } from "./parser.js";
import { parsedWeight, stringWeight } from "./weight.js";

export type JsonObject = Readonly<Record<string, unknown>>;

/** Whatever a text of this length holds, parsing it takes a millisecond or two, and a megabyte or two. */
export const SMALL_JSON_LENGTH = 64 * 1024;

const UNCHARGED = { hold: (): void => {} };

/** Gives nothing if the text is not JSON. What it builds stays charged to `work`; it takes no steps. */
export function* readJson(
  text: string,
  work: Pick<Work, "hold">,
  options?: JsonOptions,
): Pausable<unknown> {
  try {
    return yield* readJsonOrThrow(text, work, options);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Like `readJson`, but throws a `SyntaxError` that says what is wrong. */
export function* readJsonOrThrow(
  text: string,
  work: Pick<Work, "hold">,
  options: JsonOptions = {},
): Pausable<unknown> {
  if (text.length > SMALL_JSON_LENGTH || options.onRepeatedKey) {
    return yield* new JsonParser(text, work, options).parse();
  }
  work.hold(stringWeight(text.length) + parsedWeight(text));
  return options.roundsIntegers ? (JSON.parse(text) as unknown) : parseKeepingDigits(text);
}

/** Like `readJsonOrThrow`, for a text whose weight is held already. */
export function* readPaidJson(text: string): Pausable<unknown> {
  if (text.length <= SMALL_JSON_LENGTH) return parseKeepingDigits(text);
  return yield* new JsonParser(text, UNCHARGED, {}).parse();
}

/** Gives nothing if the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return parseKeepingDigits(text);
  } catch {
    return undefined;
  }
}

/** Like `JSON.parse`, but an integer that it would round becomes a `LongInteger`. */
export function parseKeepingDigits(text: string): unknown {
  return withDigitsOf(text, JSON.parse(text));
}

/** `rounded` is what `JSON.parse` made of the text. It is given back if no digit can have been lost. */
export function withDigitsOf(text: string, rounded: unknown): unknown {
  if (!MAY_HOLD_LONG_INTEGER.test(text)) return rounded;
  return runAtOnce(new JsonParser(text, UNCHARGED, {}).parse());
}

export function isObject(value: unknown): value is JsonObject {
  if (typeof value !== "object" || value === null) return false;
  return !Array.isArray(value) && !(value instanceof LongInteger);
}

export function asObject(value: unknown): JsonObject {
  return isObject(value) ? value : {};
}

export function asArray(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

/** An empty string is absent too, since servers write one where they mean null. */
export function asText(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

export function asCount(value: unknown): number | undefined {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0 ? value : undefined;
}

export function asAmount(value: unknown): number | undefined {
  return typeof value === "number" && Number.isFinite(value) && value >= 0 ? value : undefined;
}
