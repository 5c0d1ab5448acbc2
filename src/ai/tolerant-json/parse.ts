import { MAX_JSON_NESTING } from "../../support/limits.js";
import { JsonNumber, type JsonMembers, type JsonTree } from "./tree.js";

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

/** Reads the one value that begins at `start`, and nothing after it. */
export function parseValueAt(text: string, start: number): Parsed | ParseFailure {
  return new Parser(text, start).parse();
}

/** Reads a text that is one value, with nothing but white space around it. */
export function parseWhole(text: string): Parsed | ParseFailure {
  const parsed = parseValueAt(text, text.length - text.trimStart().length);
  if (!parsed.ok || parsed.end === text.trimEnd().length) return parsed;
  return { ok: false, problem: "malformed", detail: "text follows the value", at: parsed.end };
}

const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORD = /[\p{L}_$][\p{L}\p{N}_$]*/uy;
const LINE = /[^\r\n]*/y;
const HEX_DIGITS = /[0-9a-fA-F]{0,4}/y;
/** What is left of a token when the text stops inside it. */
const LAST_TOKEN = /(?:[-./]|[eE][+-]?|tr?u?|fa?l?s?|nu?l?|Tr?u?|Fa?l?s?|No?n?)?\s*(?:$|```)/y;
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

  constructor(
    private readonly text: string,
    private at: number,
  ) {}

  parse(): Parsed | ParseFailure {
    const tree = this.value(0);
    return this.failure ?? { ok: true, tree: tree!, end: this.at, repairs: [...this.repairs] };
  }

  private value(depth: number): JsonTree | undefined {
    const first = this.text[this.at];
    if (first === "{" || first === "[") {
      if (depth === MAX_JSON_NESTING) {
        return this.fail("too_deep", `it is nested more than ${MAX_JSON_NESTING} deep`);
      }
      this.at++;
      return first === "{" ? this.object(depth + 1) : this.array(depth + 1);
    }
    if (first === '"' || first === "'") return this.string(first);
    const digits = this.take(NUMBER);
    if (digits !== "") return new JsonNumber(digits);

    const word = this.take(WORD);
    if (JSON_WORDS.has(word)) return JSON_WORDS.get(word);
    if (PYTHON_WORDS.has(word)) {
      this.repairs.add("python_literal");
      return PYTHON_WORDS.get(word);
    }
    this.at -= word.length;
    return this.expected("a value");
  }

  private array(depth: number): JsonTree | undefined {
    const items: JsonTree[] = [];
    while (this.hasNext("]", items.length)) {
      const item = this.value(depth);
      if (item === undefined) return undefined;
      items.push(item);
    }
    return this.failure ? undefined : items;
  }

  private object(depth: number): JsonTree | undefined {
    const members: JsonMembers = new Map();
    while (this.hasNext("}", members.size)) {
      const start = this.at;
      const key = this.key();
      if (key === undefined) return undefined;
      if (!this.accept(":")) return this.expected("`:`");
      if (members.has(key)) {
        return this.fail("duplicate_key", `the key ${JSON.stringify(key)} appears twice`, start);
      }
      this.skipTrivia();
      const member = this.value(depth);
      if (member === undefined) return undefined;
      members.set(key, member);
    }
    return this.failure ? undefined : members;
  }

  /** Moves to the next entry of a container that has `count` so far, or past its end. */
  private hasNext(closer: string, count: number): boolean {
    if (this.accept(closer)) return false;
    if (count > 0 && !this.accept(",")) this.expected(`\`,\` or \`${closer}\``);
    if (this.failure) return false;
    if (!this.accept(closer)) return true;
    this.repairs.add("trailing_comma");
    return false;
  }

  private key(): string | undefined {
    const first = this.text[this.at];
    if (first === '"' || first === "'") return this.string(first);
    this.repairs.add("unquoted_key");
    return this.take(WORD) || this.expected("a key");
  }

  private string(quote: string): string | undefined {
    if (quote === "'") this.repairs.add("single_quotes");
    let result = "";
    let runStart = ++this.at;
    while (this.at < this.text.length) {
      const character = this.text[this.at++]!;
      if (character === quote) return result + this.text.slice(runStart, this.at - 1);
      if (character < " ") this.repairs.add("raw_control_character");
      if (character !== "\\") continue;
      result += this.text.slice(runStart, this.at - 1);
      const escaped = this.escape(quote);
      if (escaped === undefined) return undefined;
      result += escaped;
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
    this.skipTrivia();
    if (this.failure || this.text[this.at] !== character) return false;
    this.at++;
    return true;
  }

  private skipTrivia(): void {
    while (!this.failure) {
      if (this.text.charCodeAt(this.at) <= 32) this.take(SPACE);
      const start = this.at;
      if (this.text.startsWith("//", start)) {
        this.take(LINE);
      } else if (this.text.startsWith("/*", start)) {
        const end = this.text.indexOf("*/", start + 2);
        this.at = end < 0 ? this.text.length : end + 2;
      } else {
        return;
      }
      this.repairs.add("comment");
      // As in `// ... 40 more rows`: without the comment, the value would pass for whole.
      if (ELLIPSIS.test(this.text.slice(start, this.at))) {
        this.fail("malformed", "a comment stands for something that was left out");
      }
    }
  }

  private take(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text)?.[0] ?? "";
    this.at += match.length;
    return match;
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
