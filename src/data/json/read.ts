/**
 * Reading JSON that someone else wrote. `readJson` is for a text of any size, and `parseJson` for one
 * that is known to be small. What they give is written back with `writeJson`, which keeps long
 * integers exact. To the functions that look into it, a value of the wrong type is absent.
 */
import { runAtOnce, type Pausable, type Work } from "../../support/work.js";
import { ExactNumber } from "./exact-number.js";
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

/** Like `JSON.parse`, but an integer that it would round becomes an `ExactNumber`. */
export function parseKeepingDigits(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!MAY_HOLD_LONG_INTEGER.test(text)) return rounded;
  return runAtOnce(new JsonParser(text, UNCHARGED, {}).parse());
}

/** An object of any kind, a list included. */
export function isReference(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

export function isObject(value: unknown): value is JsonObject {
  return isReference(value) && !Array.isArray(value) && !(value instanceof ExactNumber);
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

const PARTIAL_ESCAPE = /\\u[\da-f]{0,3}$/i;

/** Reads a small text that may be only the start of some JSON, as if that had ended there. */
export function parseJsonStart(text: string): unknown {
  const closers: string[] = [];
  let isInString = false;
  let at = 0;
  /** Only what is whole comes before this place, and the same brackets are open. */
  let wholeUntil = 0;
  for (; at < text.length; at++) {
    const character = text[at]!;
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === "\\");
    else if ("[{]},".includes(character)) {
      wholeUntil = character === "," ? at : at + 1;
      if (character === "[" || character === "{") closers.push(character === "[" ? "]" : "}");
      else if (character !== ",") closers.pop();
    }
  }
  if (closers.length === 0) return parseJson(text);
  const ending = closers.reverse().join("");
  const written = at > text.length ? text.slice(0, -1) : text.replace(PARTIAL_ESCAPE, "");
  return parseJson(`${written}"${ending}`) ?? parseJson(text.slice(0, wholeUntil) + ending);
}
