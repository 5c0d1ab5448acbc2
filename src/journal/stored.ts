/** A handler's data as JSON. What JSON lacks is an object whose one key starts with `$`. */
import { ExactNumber } from "../data/json/exact-number.js";
import { isReference } from "../data/json/read.js";
import { writeJsonPieces } from "../data/json/write.js";
import { sha256 } from "../data/crypto.js";
import { Fault } from "../support/fault.js";
import { MAX_JSON_NESTING } from "../support/limits.js";
import type { Pausable } from "../support/work.js";

export type Stored = null | boolean | number | string | Stored[] | StoredObject;
export interface StoredObject {
  [key: string]: Stored;
}

/** One level of a script's value takes up to three here. */
const MAX_DEPTH = 3 * MAX_JSON_NESTING;
const ENCODINGS = ["$bytes", "$float", "$number"];
const CONSTRUCTOR = /^(?:\p{Lu}\p{Ll}*){1,6}$/u;
const PARTS_BETWEEN_PAUSES = 1000;
/** Looking through this many characters takes about as long as visiting a part. */
const CHARACTERS_PER_PART = 64;

export function isStoredObject(value: unknown): value is StoredObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** `undefined` is left out of an object and is `null` elsewhere, which the gate reads alike. */
export function store(data: unknown): Pausable<Stored> {
  return rewrite(data, STORING) as Pausable<Stored>;
}

export function restore(stored: Stored): Pausable<unknown> {
  return rewrite(stored, RESTORING);
}

/** Changes each piece of text and each key, but no constructor's name and nothing that `store` has encoded. */
export function mapText(
  stored: Stored,
  change: (text: string) => string | Pausable<string>,
  rename: (key: string) => string,
): Pausable<Stored> {
  const rules: Rules = {
    replace(part, key, owner) {
      if (typeof part === "string") {
        // `Json` may have the shape of a variant too, with any text for its tag.
        const isConstructor = key === "tag" && "values" in owner && CONSTRUCTOR.test(part);
        return isConstructor ? part : change(part);
      }
      const isEncoding = isStoredObject(part) && ENCODINGS.some((name) => name in part);
      return isEncoding || !isReference(part) ? part : ENTER;
    },
    rename,
  };
  return rewrite(stored, rules) as Pausable<Stored>;
}

/** Equal data has equal digests, whatever the order of its keys. */
export function* digestOf(stored: Stored): Pausable<{ digest: string; length: number }> {
  const hash = sha256();
  let length = 0;
  const take = (piece: string): void => {
    hash.update(piece);
    length += piece.length;
  };
  yield* writeJsonPieces(stored, take, { sortsKeys: true });
  return { digest: hash.digest("base64url"), length };
}

type Container = Record<string | number, unknown>;

/** Said of a part whose members are to be rewritten in turn. */
const ENTER = Symbol("enter");

interface Rules {
  /** For a text, it may give `Pausable` work in place of the result. */
  replace(part: unknown, key: string | number, owner: object): unknown;
  rename(key: string): string;
  /** For a part that was entered, once its members are rewritten. */
  finish?(rewritten: Container, original: object): unknown;
}

const STORING: Rules = {
  replace(part) {
    if (typeof part === "string" || typeof part === "boolean") return part;
    if (typeof part === "number") {
      if (Object.is(part, -0)) return { $float: "-0" };
      return Number.isFinite(part) ? part : { $float: String(part) };
    }
    if (part instanceof ExactNumber || typeof part === "bigint") return { $number: String(part) };
    if (!(part instanceof Uint8Array)) return isReference(part) ? ENTER : null;
    return { $bytes: Buffer.from(part.buffer, part.byteOffset, part.length).toString("base64") };
  },
  rename: (key) => (key.startsWith("$") ? `$${key}` : key),
  finish: (rewritten, original) => (original instanceof Map ? { $map: rewritten } : rewritten),
};

const RESTORING: Rules = {
  replace(part) {
    if (!isStoredObject(part)) return Array.isArray(part) ? ENTER : part;
    if (typeof part.$float === "string") return Number(part.$float);
    if (typeof part.$number === "string") return exactNumber(part.$number);
    return typeof part.$bytes === "string" ? Buffer.from(part.$bytes, "base64") : ENTER;
  },
  rename: (key) => (key.startsWith("$") ? key.slice(1) : key),
  finish(rewritten, { $map }: StoredObject) {
    const isMap = Array.isArray($map) && $map.every(Array.isArray);
    return isMap ? new Map(rewritten.map as [unknown, unknown][]) : rewritten;
  },
};

function exactNumber(digits: string): ExactNumber {
  try {
    return new ExactNumber(digits);
  } catch (cause) {
    throw new Fault("HostError", "the journal has a `$number` that is no number", { cause });
  }
}

/** What the rules leave as it is, is not copied. */
function* rewrite(root: unknown, rules: Rules): Pausable<unknown> {
  const outer: Rewriting[] = [];
  let inner = new Rewriting([root], rules);
  for (let work = 0; ; work++) {
    if (work >= PARTS_BETWEEN_PAUSES) {
      work = 0;
      yield;
    }
    if (inner.isDone) {
      const rewritten = inner.result();
      if (outer.length === 0) return (rewritten as unknown[])[0];
      inner = outer.pop()!;
      inner.put(rewritten);
      continue;
    }
    const { member } = inner;
    if (typeof member === "string") work += member.length / CHARACTERS_PER_PART;
    const replacement = rules.replace(member, inner.key, inner.original);
    const isWork = typeof member === "string" && isReference(replacement);
    if (isWork) inner.put(yield* replacement as Pausable<string>);
    else if (replacement !== ENTER) inner.put(replacement);
    else if (outer.push(inner) <= MAX_DEPTH) inner = new Rewriting(member as object, rules);
    else throw new Fault("HostError", "a value is nested too deeply to record");
  }
}

/** One container, part of the way through its members. A map's are its entries. */
class Rewriting {
  private readonly members: Container;
  /** Absent for an array. */
  private readonly keys: readonly string[] | undefined;
  private readonly length: number;
  private copy: Container | undefined;
  private done = 0;

  constructor(
    readonly original: object,
    private readonly rules: Rules,
  ) {
    const members = original instanceof Map ? [...original] : original;
    this.members = members as Container;
    this.keys = Array.isArray(members)
      ? undefined
      : Object.keys(members).filter((key) => this.members[key] !== undefined);
    this.length = (this.keys ?? (members as unknown[])).length;
  }

  get isDone(): boolean {
    return this.done === this.length;
  }

  get key(): string | number {
    return this.keys?.[this.done] ?? this.done;
  }

  get member(): unknown {
    return this.members[this.key];
  }

  put(replacement: unknown): void {
    const { key } = this;
    const renamed = typeof key === "string" ? this.rules.rename(key) : key;
    if (renamed !== key || replacement !== this.member) this.copy ??= this.copyOfDone();
    if (this.copy) setMember(this.copy, renamed, replacement);
    this.done++;
  }

  result(): unknown {
    const rewritten = this.copy ?? this.members;
    return this.rules.finish ? this.rules.finish(rewritten, this.original) : rewritten;
  }

  private copyOfDone(): Container {
    const { members, keys, done } = this;
    if (!keys) return Array.prototype.slice.call(members, 0, done) as object as Container;
    return Object.fromEntries(keys.slice(0, done).map((key) => [key, members[key]]));
  }
}

function setMember(container: Container, key: string | number, value: unknown): void {
  if (key !== "__proto__") container[key] = value;
  else Object.defineProperty(container, key, { value, enumerable: true, writable: true });
}
