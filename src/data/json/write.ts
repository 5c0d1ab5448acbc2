/** Writing JSON: `writeJson` gives a whole text, and `writeJsonPieces` is for data of any size. */
import { randomId } from "../crypto.js";
import type { Pausable } from "../../support/work.js";
import { ExactNumber, holdsExactNumber } from "./exact-number.js";

/** What `JSON.stringify` makes of a long integer, if it is left to write one. */
const QUOTED_DIGITS = /"-?\d{16,}"/;

/** Like `JSON.stringify`, but the long integers that `parseJson` read are numbers again. */
export function writeJson(
  value: unknown,
  replace?: (key: string, member: unknown) => unknown,
): string {
  // A replacer makes writing several times slower, and few values need one.
  const plain = replace ? undefined : JSON.stringify(value ?? null);
  if (plain !== undefined && !QUOTED_DIGITS.test(plain)) return plain;

  const mark = randomId();
  function marking(this: Record<string, unknown>, key: string, afterToJson: unknown): unknown {
    const given = this[key] instanceof ExactNumber ? this[key] : afterToJson;
    const member = replace ? replace(key, given) : given;
    return member instanceof ExactNumber ? mark + member.digits : member;
  }
  const [start, ...rest] = JSON.stringify(value ?? null, marking).split(`"${mark}`);
  return start + rest.map((piece) => piece.replace('"', "")).join("");
}

/** For code that knows no `ExactNumber`. A value that holds none is given back as it is. */
export function withPlainNumbers<Value>(value: Value): Value {
  return holdsExactNumber(value) ? (JSON.parse(writeJson(value)) as Value) : value;
}

const PIECE_LENGTH = 64 * 1024;

interface Open {
  readonly container: Readonly<Record<string | number, unknown>>;
  /** Absent for an array. */
  readonly keys?: readonly string[];
  readonly length: number;
  written: number;
}

/**
 * Gives `take` the text of plain data of any depth, a piece at a time, and never holds all of it. A
 * small value is one piece, and makes no pause.
 */
export function* writeJsonPieces(
  root: unknown,
  take: (piece: string) => void,
  { sortsKeys = false, ending = "" } = {},
): Pausable {
  const open: Open[] = [];
  let text = "";
  for (let value = root; ;) {
    if (typeof value === "string" && value.length > PIECE_LENGTH) {
      take(`${text}"`);
      for (let at = 0; at < value.length; at += PIECE_LENGTH) {
        take(JSON.stringify(value.slice(at, at + PIECE_LENGTH)).slice(1, -1));
        yield;
      }
      text = '"';
    } else if (typeof value === "object" && value !== null) {
      const opened = opening(value, sortsKeys);
      open.push(opened);
      text += opened.keys ? "{" : "[";
    } else {
      text += JSON.stringify(value) ?? "null";
    }

    let inner = open.at(-1);
    for (; inner && inner.written === inner.length; inner = open.at(-1)) {
      text += open.pop()!.keys ? "}" : "]";
    }
    if (!inner) return take(text + ending);
    if (inner.written > 0) text += ",";
    const key = inner.keys?.[inner.written];
    if (key !== undefined) text += `${JSON.stringify(key)}:`;
    value = inner.container[key ?? inner.written];
    inner.written++;

    if (text.length < PIECE_LENGTH) continue;
    take(text);
    text = "";
    yield;
  }
}

function opening(value: object, sortsKeys: boolean): Open {
  const container = value as Open["container"];
  if (Array.isArray(value)) return { container, length: value.length, written: 0 };
  const keys = Object.keys(value).filter((key) => container[key] !== undefined);
  if (sortsKeys) keys.sort();
  return { container, keys, length: keys.length, written: 0 };
}
