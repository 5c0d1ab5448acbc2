/**
 * Reads a regular expression as JavaScript does under the flag `u`. Schemas are also made from Go,
 * Python and Rust, so their spellings are taken too: `(?i)`, `(?P<name>…)`, `\A`, `\z`, `\pL`, `\-`.
 */

export type RegexNode =
  | { readonly kind: "character"; readonly set: CharacterSet }
  | { readonly kind: "position"; readonly holds: (text: string, at: number) => boolean }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly RegexNode[] }
  | {
      readonly kind: "repeat";
      readonly body: RegexNode;
      readonly min: number;
      readonly max: number;
    }
  | Lookaround;

export interface Lookaround {
  readonly kind: "lookaround";
  readonly body: RegexNode;
  readonly looksAhead: boolean;
  readonly isNegated: boolean;
}

/** Of code points. */
export interface CharacterSet {
  readonly has: CodeTest;
  /** How many tests `has` may make. */
  readonly size: number;
  /** A repeat shares its set among many states, so the matcher notes here what it last found. */
  round: number;
  hadIt: boolean;
}

export type CodeTest = (code: number) => boolean;

const MAX_NESTING = 500;

const REPEAT = /(?:[*+?]|\{(\d+)(,?)(\d*)\})\??/y;
const LOOKAROUND = /\?(<?)([=!])/y;
const GROUP_NAME = /\?P?<[^>]+>/y;
const FLAGS = /\?([imsU]*)(?:-([imsU]+))?([:)])/y;
const QUOTATION = /Q([^]*?)(?:\\E|$)/y;
const BACK_REFERENCE = /[1-9k]/y;
const PROPERTY = /([pP])(?:\{(\^?)([\w=]+)\}|(\w))/y;
const SURROGATE_PAIR = /u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})/iy;
const HEXADECIMAL = /[xu]\{([\dA-Fa-f]+)\}|x([\dA-Fa-f]{2})|u([\dA-Fa-f]{4})/y;
const OCTAL = /[0-7]{1,3}/y;
const CONTROL = /c[A-Za-z]/y;
const RANGE_DASH = /-(?!\])/y;

const isDigit: CodeTest = (code) => code >= 0x30 && code <= 0x39;
const isWord: CodeTest = (code) => isDigit(code) || code === 0x5f || isLowerCase(code | 0x20);
const isLowerCase: CodeTest = (code) => code >= 0x61 && code <= 0x7a;
const isSpace: CodeTest = (code) => String.fromCodePoint(code).trim() === "";
const isLineBreak: CodeTest = (code) =>
  code === 0xa || code === 0xd || code === 0x2028 || code === 0x2029;

export const isStart = (_text: string, at: number): boolean => at === 0;
const isEnd = (text: string, at: number): boolean => at === text.length;
const isLineStart = (text: string, at: number): boolean => at === 0 || text[at - 1] === "\n";
const isLineEnd = (text: string, at: number): boolean => at === text.length || text[at] === "\n";
const isBoundary = (text: string, at: number): boolean =>
  isWord(text.charCodeAt(at - 1)) !== isWord(text.charCodeAt(at));

const POSITIONS = new Map([
  ["A", isStart],
  ["z", isEnd],
  ["b", isBoundary],
  ["B", (text: string, at: number) => !isBoundary(text, at)],
]);
const CLASSES = new Map([
  ["d", isDigit],
  ["w", isWord],
  ["s", isSpace],
  ["D", not(isDigit)],
  ["W", not(isWord)],
  ["S", not(isSpace)],
]);
const CONTROLS = new Map(Object.entries({ a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 }));

/** Throws for a pattern that is not valid, or that only backtracking could match. */
export function parsePattern(source: string, propertyNamed: (name: string) => CodeTest): RegexNode {
  return new PatternParser(source, propertyNamed).whole();
}

class PatternParser {
  private at = 0;
  private depth = 0;
  private flags = "";

  constructor(
    private readonly source: string,
    private readonly propertyNamed: (name: string) => CodeTest,
  ) {}

  whole(): RegexNode {
    const expression = this.choice();
    if (this.at < this.source.length) throw new Error("a `)` closes nothing");
    return expression;
  }

  private choice(): RegexNode {
    const parts = [this.sequence()];
    while (this.takes("|")) parts.push(this.sequence());
    return parts.length === 1 ? parts[0]! : { kind: "choice", parts };
  }

  private sequence(): RegexNode {
    const parts: RegexNode[] = [];
    while (!"|)".includes(this.source[this.at] ?? ")")) {
      if (this.match(REPEAT)) throw new Error("a repeat has nothing before it");
      parts.push(this.repeated(this.atom()));
    }
    return { kind: "sequence", parts };
  }

  private repeated(body: RegexNode): RegexNode {
    const found = this.match(REPEAT);
    if (!found) return body;
    const [[sign], least, comma, most] = found;
    if (least === undefined) {
      return { kind: "repeat", body, min: sign === "+" ? 1 : 0, max: sign === "?" ? 1 : Infinity };
    }
    const min = Number(least);
    const max = comma ? Number(most || Infinity) : min;
    if (max < min) throw new Error(`the counts of \`${found[0]}\` are out of order`);
    return { kind: "repeat", body, min, max };
  }

  private atom(): RegexNode {
    const isMultiline = this.flags.includes("m");
    if (this.takes("(")) return this.group();
    if (this.takes("[")) return this.characterClass();
    if (this.takes("^")) return { kind: "position", holds: isMultiline ? isLineStart : isStart };
    if (this.takes("$")) return { kind: "position", holds: isMultiline ? isLineEnd : isEnd };
    if (this.takes(".")) return this.oneOf(this.flags.includes("s") ? [] : [isLineBreak], true);
    if (!this.takes("\\")) return this.oneOf([this.codePoint()]);

    const holds = POSITIONS.get(this.source[this.at] ?? "");
    if (holds) {
      this.at++;
      return { kind: "position", holds };
    }
    if (this.match(BACK_REFERENCE)) {
      throw new Error("patterns are matched in linear time, which rules out back-references");
    }
    const quoted = this.match(QUOTATION)?.[1];
    if (quoted === undefined) return this.oneOf([this.escape()]);
    const parts = Array.from(quoted, (character) => this.oneOf([character.codePointAt(0)!]));
    return { kind: "sequence", parts };
  }

  private group(): RegexNode {
    const outerFlags = this.flags;
    const look = this.match(LOOKAROUND);
    const [, on = "", off = "", end] = (look ? undefined : this.match(FLAGS)) ?? [];
    this.flags = [..."ims"]
      .filter((flag) => (outerFlags + on).includes(flag) && !off.includes(flag))
      .join("");
    if (end === ")") return { kind: "sequence", parts: [] };
    if (!look && end === undefined) this.match(GROUP_NAME);

    if (++this.depth > MAX_NESTING) throw new Error(`it is nested more than ${MAX_NESTING} deep`);
    const body = this.choice();
    if (!this.takes(")")) throw new Error("a `(` is never closed");
    this.depth--;
    this.flags = outerFlags;
    if (!look) return body;
    return { kind: "lookaround", body, looksAhead: look[1] === "", isNegated: look[2] === "!" };
  }

  private characterClass(): RegexNode {
    const isNegated = this.takes("^");
    const members: (number | CodeTest)[] = [];
    while (!this.takes("]")) {
      const low = this.classMember();
      const high = typeof low === "number" && this.match(RANGE_DASH) ? this.classMember() : low;
      if (low === high) members.push(low);
      else if (typeof low === "number" && typeof high === "number" && low < high) {
        members.push((code) => code >= low && code <= high);
      } else throw new Error("a range of characters is out of order");
    }
    return this.oneOf(members, isNegated);
  }

  private classMember(): number | CodeTest {
    if (this.at === this.source.length) throw new Error("a `[` is never closed");
    return this.takes("\\") ? this.escape() : this.codePoint();
  }

  /** What follows a backslash: a code point, or a class of them. */
  private escape(): number | CodeTest {
    const letter = this.source[this.at];
    if (letter === undefined) throw new Error("it ends in a backslash");
    const known = CLASSES.get(letter) ?? CONTROLS.get(letter);
    if (known !== undefined) {
      this.at++;
      return known;
    }
    if (letter === "p" || letter === "P") return this.property();
    const pair = letter === "u" && this.match(SURROGATE_PAIR);
    if (pair) {
      return String.fromCharCode(parseInt(pair[1]!, 16), parseInt(pair[2]!, 16)).codePointAt(0)!;
    }
    const hexadecimal = this.match(HEXADECIMAL);
    if (hexadecimal) return parseInt(hexadecimal.slice(1).join(""), 16);
    const octal = this.match(OCTAL);
    if (octal) return parseInt(octal[0], 8);
    const control = this.match(CONTROL);
    return control ? control[0].charCodeAt(1) % 32 : this.codePoint();
  }

  private property(): CodeTest {
    const found = this.match(PROPERTY);
    if (!found) throw new Error("`\\p` needs a Unicode property, as in `\\p{Letter}`");
    const [, letter, caret, name, initial] = found;
    const test = this.propertyNamed(name ?? initial!);
    return (letter === "P") === (caret === "^") ? test : not(test);
  }

  private oneOf(members: readonly (number | CodeTest)[], isNegated = false): RegexNode {
    const isListed: CodeTest = (code) =>
      members.some((member) => (typeof member === "number" ? member === code : member(code)));
    const test: CodeTest = this.flags.includes("i")
      ? (code) => casesOf(code).some(isListed)
      : isListed;
    const has = isNegated ? not(test) : test;
    return { kind: "character", set: { has, size: members.length, round: 0, hadIt: false } };
  }

  private codePoint(): number {
    const code = this.source.codePointAt(this.at)!;
    this.at += code > 0xffff ? 2 : 1;
    return code;
  }

  private takes(character: string): boolean {
    if (this.source[this.at] !== character) return false;
    this.at++;
    return true;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.source);
    if (found) this.at = pattern.lastIndex;
    return found;
  }
}

function not(test: CodeTest): CodeTest {
  return (code) => !test(code);
}

function casesOf(code: number): number[] {
  if (code < 0x80) return isLowerCase(code | 0x20) ? [code, code ^ 0x20] : [code];
  const character = String.fromCodePoint(code);
  const others = [character.toLowerCase(), character.toUpperCase()];
  // The upper case of `ß` is two letters, and neither stands for it.
  const single = others.filter((other) => other.length === character.length);
  return [code, ...single.map((other) => other.codePointAt(0)!)];
}
