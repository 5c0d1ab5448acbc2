/** JSON as a tree that keeps its digits and its order, read with the notation that models use. */
import { MAX_JSON_NESTING } from "../../support/limits.js";
import { Pace, stepsToScan, type Pausable, type Work } from "../../support/work.js";

/** JSON that survives a round trip: numbers keep their digits, and keys their order. */
export type JsonTree = null | boolean | string | JsonNumber | JsonTree[] | JsonMembers;
export type JsonMembers = Map<string, JsonTree>;

export class JsonNumber {
  constructor(readonly text: string) {}
}

/** About what a tree takes, with the room that its containers keep to grow. */
export const TREE_BYTES = { array: 96, item: 16, object: 200, member: 64, scalar: 48 } as const;

const PIECES_JOINED_AT_ONCE = 4096;

/** The text stays charged to `work`. */
export function writeTree(tree: JsonTree, work: Work): Pausable<string> {
  return new TreeWriter(work).whole(tree);
}

class TreeWriter {
  private readonly pace = new Pace();
  private written = "";
  private pieces: string[] = [];

  constructor(private readonly work: Work) {}

  *whole(tree: JsonTree): Pausable<string> {
    if (isContainer(tree)) yield* this.container(tree);
    else this.scalar(tree);
    this.flush();
    return this.written;
  }

  private *container(container: JsonTree[] | JsonMembers): Pausable {
    const isArray = Array.isArray(container);
    let separator = "";
    this.pieces.push(isArray ? "[" : "{");
    for (const [key, member] of container.entries()) {
      this.pieces.push(separator);
      separator = ",";
      if (typeof key === "string") {
        this.scalar(key);
        this.pieces.push(":");
      }
      if (isContainer(member)) yield* this.container(member);
      else this.scalar(member);
      if (this.pieces.length >= PIECES_JOINED_AT_ONCE) this.flush();
      if (this.pace.isDue()) yield;
    }
    this.pieces.push(isArray ? "]" : "}");
  }

  private scalar(scalar: JsonTree): void {
    const text = scalar instanceof JsonNumber ? scalar.text : JSON.stringify(scalar);
    this.pace.steps += stepsToScan(text.length);
    this.pieces.push(text);
  }

  private flush(): void {
    const text = this.pieces.join("");
    this.work.hold(2 * text.length);
    this.written += text;
    this.pieces = [];
  }
}

export function isContainer(tree: JsonTree): tree is JsonTree[] | JsonMembers {
  return Array.isArray(tree) || tree instanceof Map;
}

/** A departure from JSON that has only one reading. */
export type Repair =
  | "prose"
  | "fence"
  | "trailing_comma"
  | "single_quotes"
  | "escaped_apostrophe"
  | "unquoted_key"
  | "comment"
  | "python_literal"
  | "raw_control_character";

export interface Parsed {
  readonly ok: true;
  readonly tree: JsonTree;
  readonly end: number;
  readonly repairs: readonly Repair[];
}

export interface ParseFailure {
  readonly ok: false;
  readonly problem: "cut_off" | "malformed" | "duplicate_key" | "too_deep";
  readonly detail: string;
  readonly at: number;
}

/** Reads the one value that begins at `start`, and nothing after it. Its tree stays charged to `work`. */
export function parseValueAt(
  text: string,
  start: number,
  work: Work,
): Pausable<Parsed | ParseFailure> {
  return new Parser(text, start, work).parse();
}

/** Reads a text that is one value, with nothing but white space around it. */
export function* parseWhole(text: string, work: Work): Pausable<Parsed | ParseFailure> {
  const heldBefore = work.heldBytes;
  const parsed = yield* parseValueAt(text, text.length - text.trimStart().length, work);
  if (!parsed.ok || parsed.end === text.trimEnd().length) return parsed;
  work.release(work.heldBytes - heldBefore);
  return { ok: false, problem: "malformed", detail: "text follows the value", at: parsed.end };
}

const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORD = /[\p{L}_$][\p{L}\p{N}_$]{0,10000}/uy;
/** As much of a string as needs no thought, and is read without a pause. */
const PLAIN_RUN = /[ !#-&(-[\]-\uffff]{0,16384}/y;
const LINE = /[^\r\n]*/y;
const HEX_DIGITS = /[0-9a-fA-F]{0,4}/y;
/** What is left of a token when the text stops inside it. */
const LAST_TOKEN = /(?:[-./]|[eE][+-]?|tr?u?|fa?l?s?|nu?l?|Tr?u?|Fa?l?s?|No?n?)?\s*(?:$|```)/y;
const SHORT_LIST = 64;
const SHORT_STRING = 64;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const PIECE_BYTES = 48;
const ELLIPSIS = /\.\.\.|…/;

const JSON_WORDS = new Map(Object.entries({ true: true, false: false, null: null }));
const PYTHON_WORDS = new Map(Object.entries({ True: true, False: false, None: null }));
const ESCAPES = new Map(
  Object.entries({ '"': '"', "\\": "\\", "/": "/", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }),
);

/** A method that fails gives `undefined`: prose is full of false starts, and throwing is slow. */
class Parser {
  private readonly repairs = new Set<Repair>();
  private failure: ParseFailure | undefined;
  private readonly pace = new Pace();
  private heldBytes = 0;
  /** Stands for every empty list, since no tree is changed once it is read. */
  private readonly noItems: JsonTree[] = [];

  constructor(
    private readonly text: string,
    private at: number,
    private readonly work: Work,
  ) {}

  *parse(): Pausable<Parsed | ParseFailure> {
    const tree = this.isAtLongValue() ? yield* this.longValue(0) : this.shortValue();
    if (!this.failure) return { ok: true, tree: tree!, end: this.at, repairs: [...this.repairs] };
    this.work.release(this.heldBytes);
    return this.failure;
  }

  /** Only these may need a pause. The others are spared the cost of a generator. */
  private isAtLongValue(): boolean {
    const first = this.text[this.at];
    return first === "{" || first === "[" || first === '"' || first === "'";
  }

  private longValue(depth: number): Pausable<JsonTree | undefined> {
    const first = this.text[this.at]!;
    return first === "{" || first === "[" ? this.container(depth) : this.string(first);
  }

  private shortValue(): JsonTree | undefined {
    const digits = this.take(NUMBER);
    if (digits !== "") {
      this.hold(TREE_BYTES.scalar);
      return new JsonNumber(digits);
    }
    const word = this.take(WORD);
    if (JSON_WORDS.has(word)) return JSON_WORDS.get(word);
    if (PYTHON_WORDS.has(word)) {
      this.repairs.add("python_literal");
      return PYTHON_WORDS.get(word);
    }
    this.at -= word.length;
    return this.expected("a value");
  }

  private *container(depth: number): Pausable<JsonTree | undefined> {
    if (depth === MAX_JSON_NESTING) {
      return this.fail("too_deep", `it is nested more than ${MAX_JSON_NESTING} deep`);
    }
    const members: JsonMembers | undefined = this.text[this.at++] === "{" ? new Map() : undefined;
    const items: JsonTree[] = [];
    const closer = members ? "}" : "]";
    this.hold(members ? TREE_BYTES.object : TREE_BYTES.array);
    for (let isFirst = true; ; isFirst = false) {
      if (this.skipsToComment()) yield* this.skipComments();
      if (this.accept(closer)) break;
      if (!isFirst && !this.accept(",")) return this.expected(`\`,\` or \`${closer}\``);
      if (this.skipsToComment()) yield* this.skipComments();
      if (this.accept(closer)) {
        this.repairs.add("trailing_comma");
        break;
      }
      const key = members && (this.plainKey(members) ?? (yield* this.keyAndColon(members)));
      if (key !== undefined && this.skipsToComment()) yield* this.skipComments();
      if (this.failure) return undefined;
      const value =
        this.plainString() ??
        (this.isAtLongValue() ? yield* this.longValue(depth + 1) : this.shortValue());
      if (value === undefined) return undefined;
      this.hold(members ? TREE_BYTES.member : TREE_BYTES.item);
      if (members) members.set(key!, value);
      else items.push(value);
      if (this.pace.isDue()) yield;
    }
    if (members) return members;
    if (items.length === 0) return this.noItems;
    // A copy has no spare room, which in a short list is most of it.
    return items.length < SHORT_LIST ? items.slice() : items;
  }

  private *keyAndColon(members: JsonMembers): Pausable<string | undefined> {
    const start = this.at;
    const first = this.text[start];
    const isQuoted = first === '"' || first === "'";
    if (!isQuoted) this.repairs.add("unquoted_key");
    const key = isQuoted ? yield* this.string(first) : this.take(WORD) || this.expected("a key");
    if (key === undefined) return undefined;
    if (this.skipsToComment()) yield* this.skipComments();
    if (!this.accept(":")) return this.expected("`:`");
    if (members.has(key)) {
      return this.fail("duplicate_key", `the key ${JSON.stringify(key)} appears twice`, start);
    }
    return key;
  }

  /** Most strings are short and have no escapes, and are spared the cost of a generator too. */
  private plainString(): string | undefined {
    const { text, at: start } = this;
    if (text.charCodeAt(start) !== QUOTE) return undefined;
    const limit = Math.min(start + SHORT_STRING, text.length);
    for (let end = start + 1; end < limit; end++) {
      const unit = text.charCodeAt(end);
      if (unit < 0x20 || unit === BACKSLASH) break;
      if (unit !== QUOTE) continue;
      this.at = end + 1;
      this.pace.steps += 1 + stepsToScan(end - start);
      this.hold(TREE_BYTES.scalar);
      return text.slice(start + 1, end);
    }
    return undefined;
  }

  /** Takes nothing unless the key is new, and its colon comes next. */
  private plainKey(members: JsonMembers): string | undefined {
    const start = this.at;
    const key = this.plainString();
    if (key === undefined || (!members.has(key) && this.accept(":"))) return key;
    this.hold(-TREE_BYTES.scalar);
    this.at = start;
    return undefined;
  }

  private *string(quote: string): Pausable<string | undefined> {
    if (quote === "'") this.repairs.add("single_quotes");
    let result = "";
    let runStart = ++this.at;
    this.hold(TREE_BYTES.scalar);
    while (this.at < this.text.length) {
      this.skip(PLAIN_RUN);
      if (this.pace.isDue()) yield;
      const character = this.text[this.at];
      if (character === undefined) break;
      this.at++;
      if (character === quote) return result + this.text.slice(runStart, this.at - 1);
      if (character < " ") this.repairs.add("raw_control_character");
      if (character !== "\\") continue;
      const run = this.text.slice(runStart, this.at - 1);
      const escaped = this.escape(quote);
      if (escaped === undefined) return undefined;
      // A string without escapes is only a view of the text. This one is joined from pieces.
      this.hold(PIECE_BYTES + 2 * run.length);
      result += run + escaped;
      runStart = this.at;
    }
    return this.fail("cut_off", "a string is never closed");
  }

  private escape(quote: string): string | undefined {
    const letter = this.text[this.at] ?? "";
    this.at += letter.length;
    if (ESCAPES.has(letter)) return ESCAPES.get(letter);
    if (letter === "'") {
      if (quote !== "'") this.repairs.add("escaped_apostrophe");
      return letter;
    }
    const digits = letter === "u" ? this.take(HEX_DIGITS) : "";
    if (digits.length === 4) return String.fromCharCode(parseInt(digits, 16));
    if (this.at === this.text.length) return this.fail("cut_off", "a string is never closed");
    return this.fail("malformed", `\`\\${letter}${digits}\` is not an escape`);
  }

  private accept(character: string): boolean {
    if (this.failure || this.text[this.at] !== character) return false;
    this.at++;
    return true;
  }

  /** Skips white space, and says whether a comment is next. */
  private skipsToComment(): boolean {
    if (this.text.charCodeAt(this.at) <= 32) this.skip(SPACE);
    if (this.text[this.at] !== "/") return false;
    return this.text[this.at + 1] === "/" || this.text[this.at + 1] === "*";
  }

  private *skipComments(): Pausable {
    this.repairs.add("comment");
    do {
      const start = this.at;
      if (this.text[start + 1] === "/") {
        this.skip(LINE);
      } else {
        const end = this.text.indexOf("*/", start + 2);
        this.at = end < 0 ? this.text.length : end + 2;
      }
      // As in `// ... 40 more rows`: without the comment, the value would pass for whole.
      if (ELLIPSIS.test(this.text.slice(start, this.at))) {
        this.fail("malformed", "a comment stands for something that was left out");
      }
      if (this.pace.isDue(1 + stepsToScan(this.at - start))) yield;
    } while (!this.failure && this.skipsToComment());
  }

  private skip(pattern: RegExp): void {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return;
    this.pace.steps += stepsToScan(pattern.lastIndex - this.at);
    this.at = pattern.lastIndex;
  }

  private take(pattern: RegExp): string {
    const start = this.at;
    this.skip(pattern);
    return this.text.slice(start, this.at);
  }

  private hold(bytes: number): void {
    this.heldBytes += bytes;
    this.work.hold(bytes);
  }

  private expected(what: string): undefined {
    LAST_TOKEN.lastIndex = this.at;
    return this.fail(LAST_TOKEN.test(this.text) ? "cut_off" : "malformed", `expected ${what}`);
  }

  private fail(problem: ParseFailure["problem"], detail: string, at = this.at): undefined {
    this.failure ??= { ok: false, problem, detail, at };
    return undefined;
  }
}
