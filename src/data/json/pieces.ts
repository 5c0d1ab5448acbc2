/** Writing plain JSON data of any size and depth, without ever holding its whole text. */
import type { Pausable } from "../../support/work.js";

const PIECE_LENGTH = 64 * 1024;

interface Open {
  readonly container: Readonly<Record<string | number, unknown>>;
  /** Absent for an array. */
  readonly keys?: readonly string[];
  readonly length: number;
  written: number;
}

/** Gives `take` the text, a piece at a time. A small value is one piece, and makes no pause. */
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
