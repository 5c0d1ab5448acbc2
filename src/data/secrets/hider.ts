import { runAtOnce, type Pausable } from "../../support/work.js";
import { Finder } from "./finder.js";
import { HIDDEN, hideLikelyKeys, secretVariables } from "./rule.js";
import { replaceFound, SecretStream, type Replace } from "./stream.js";

export type Hide = (text: string) => string;

/** A long text is taken in slices, so that the search needs little memory and can pause. */
const LONG_TEXT = 65_536;
const SLICE_LENGTH = 8192;

/** Replaces secrets of any length and spelling in texts, data and streams. */
export class Hider {
  constructor(
    private readonly finder: Finder,
    private readonly replace: Replace = () => HIDDEN,
  ) {}

  get isEmpty(): boolean {
    return this.finder.isEmpty;
  }

  readonly text: Hide = (text) =>
    text.length > LONG_TEXT
      ? runAtOnce(this.inSlices(text))
      : replaceFound(text, this.finder.find(text), this.replace);

  /** In the keys of plain objects too. What holds no secret is given back, and not copied. */
  data<Data>(data: Data): Data {
    return runAtOnce(this.pausing(data));
  }

  /** As `data`, for what may be large. */
  *pausing<Data>(data: Data): Pausable<Data> {
    if (this.isEmpty) return data;
    if (typeof data === "string") {
      yield;
      return (data.length > LONG_TEXT ? yield* this.inSlices(data) : this.text(data)) as Data;
    }
    if (!isPlain(data)) return data;
    const before: unknown[] = Array.isArray(data) ? data : Object.entries(data);
    let after: unknown[] | undefined;
    for (const [index, member] of before.entries()) {
      const hidden = yield* this.pausing(member);
      if (!Object.is(hidden, member)) (after ??= [...before])[index] = hidden;
    }
    yield;
    if (!after) return data;
    return (Array.isArray(data) ? after : Object.fromEntries(after as [string, unknown][])) as Data;
  }

  stream(): SecretStream {
    return new SecretStream(this.finder, this.replace, true);
  }

  private *inSlices(text: string): Pausable<string> {
    if (this.isEmpty) return text;
    let hasFound = false;
    const stream = new SecretStream(this.finder, (spelt, secret) => {
      hasFound = true;
      return this.replace(spelt, secret);
    });
    const pieces: string[][] = [];
    for (let at = 0; at < text.length; at += SLICE_LENGTH) {
      pieces.push(stream.push(text.slice(at, at + SLICE_LENGTH)));
      yield;
    }
    pieces.push(stream.end());
    return hasFound ? pieces.flat().join("") : text;
  }
}

/** For a message, where it is better to hide too much: these values, and what looks like a key. */
export function messageHider(values: Iterable<string>): Hide {
  const { text: hideValues } = new Hider(new Finder(values, "any case"));
  return (text) => hideLikelyKeys(hideValues(text));
}

/** For the report of a bug in aifx, which may quote anything that the process knows. */
export function hideInBugReport(
  text: string,
  env: Readonly<Record<string, string | undefined>>,
): string {
  return messageHider(secretVariables(env).values())(text);
}

function isPlain(data: unknown): data is object {
  if (typeof data !== "object" || data === null) return false;
  const prototype: unknown = Object.getPrototypeOf(data);
  return Array.isArray(data) || prototype === Object.prototype || prototype === null;
}
