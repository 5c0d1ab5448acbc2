import { MAX_SOURCE_NESTING } from "../../support/limits.js";
import { NESTED_TOO_DEEPLY } from "../depth.js";
import { FOREIGN_SYMBOLS } from "../hints/foreign.js";
import { checkNameLength } from "../name-length.js";
import type { Reporter } from "../reporter.js";
import { SYMBOLS, T, WORDS } from "../tokens.js";
import { scanNumber } from "./numbers.js";
import { scanStray } from "./strays.js";
import { StringScanner, UnclosedString } from "./strings.js";
import { Tape } from "./tape.js";

const ASCII_WORD = /[A-Za-z_][\w']*/y;
const WORD = /[\p{L}_][\p{L}\p{M}\p{N}_']*/uy;
const SPACES = /[ \t]+/y;
const PATH = /[\p{L}_.@](?:[\p{L}\p{N}_.@]|-(?!-)|\/(?!\/)){0,4096}/uy;
const SYMBOL =
  /===|!==|\.\.\.?|[-+*/=!<>:]=|[-=|]>|\|\||&&|::|\+\+|\*\*|[-+*/%=!<>:|&^.,;?@\\()[\]{}]/y;
const GLUED_DASHES = /(?<=[\w)\]])--[\w(]/y;

/** Each unclosed string costs one more pass. After this many, no string may span lines. */
const MAX_PASSES = 6;

/** The parser applies the exact limit. This one saves scanning megabytes of brackets first. */
const MAX_OPEN_BRACKETS = 4 * MAX_SOURCE_NESTING;

/** Splits the text into tokens and comments. */
export function scan(reporter: Reporter): Tape {
  const unclosed = new Set<number>();
  for (let pass = 1; ; pass++) {
    const tape = new Tape(reporter);
    try {
      new Scanner(tape, new StringScanner(tape, unclosed, pass === MAX_PASSES)).run();
      return tape;
    } catch (error) {
      if (!(error instanceof UnclosedString)) throw error;
      unclosed.add(error.start);
      reporter.clear();
    }
  }
}

class Scanner {
  private openBrackets = 0;

  constructor(
    private readonly tape: Tape,
    private readonly strings: StringScanner,
  ) {}

  run(): void {
    const { tape } = this;
    if (tape.text.startsWith("#!")) tape.comment(tape.lineEnd());
    while (tape.offset < tape.text.length) this.step(tape.text[tape.offset]!);
    this.strings.finish();
    tape.atLineStart = true;
    tape.lineStart = tape.offset;
    tape.emit(T.End, tape.offset);
  }

  private step(character: string): void {
    const { tape, strings } = this;
    const following = tape.text[tape.offset + 1];
    if (character === " " || character === "\t") tape.offset++;
    else if (character === "\n") tape.newLine();
    else if (character === '"') strings.open();
    else if (character === "}" && strings.endsInterpolation()) strings.resume();
    else if (character >= "0" && character <= "9") scanNumber(tape);
    else if ((character === "-" || character === "/") && following === character) this.comment();
    else if (character === "/" && following === "*") scanStray(tape);
    else if (!this.word() && !this.symbol()) scanStray(tape);
    if (this.openBrackets + strings.depth > MAX_OPEN_BRACKETS) {
      tape.reporter.giveUp(tape.reporter.spanOf(tape.tokens.at(-1)!), NESTED_TOO_DEEPLY);
    }
  }

  private comment(): void {
    const { tape } = this;
    if (tape.endOf(GLUED_DASHES) > tape.offset) {
      tape.reporter.warning(tape.reporter.span(tape.offset, tape.offset + 2), {
        code: "comment-or-minus",
        message: "`--` starts a comment, so the rest of this line is ignored",
        help: "to subtract a negative number, write `a - -b`. For a comment, put a space before `--`.",
      });
    }
    tape.comment(tape.lineEnd());
  }

  private word(): boolean {
    const { tape } = this;
    let end = tape.endOf(ASCII_WORD);
    if (tape.text.charCodeAt(end) > 0x7f) end = tape.endOf(WORD);
    if (end === tape.offset) return false;
    const word = tape.text.slice(tape.offset, end);
    const takesPath =
      word === "import" ? !tape.follows(T.Dot) : word === "module" && this.atMargin();
    const token = tape.emit(WORDS.get(word) ?? T.Identifier, end, word);
    checkNameLength(word, token, tape.reporter);
    if (takesPath) this.path();
    return true;
  }

  private atMargin(): boolean {
    return this.tape.atLineStart && this.openBrackets === 0;
  }

  private path(): void {
    const { tape } = this;
    const start = tape.endOf(SPACES);
    const end = tape.endOf(PATH, start);
    if (start === tape.offset || end === start) return;
    tape.offset = start;
    tape.emit(T.Path, end);
  }

  private symbol(): boolean {
    const { tape } = this;
    const end = tape.endOf(SYMBOL);
    const symbol = tape.text.slice(tape.offset, end);
    const type = SYMBOLS.get(symbol) ?? (FOREIGN_SYMBOLS.has(symbol) ? T.Foreign : undefined);
    if (!type) return false;
    tape.emit(type, end, symbol);
    if (type === T.LParen || type === T.LBracket || type === T.BlockBrace) this.openBrackets++;
    if (type === T.RParen || type === T.RBracket || type === T.RBrace) {
      this.openBrackets = Math.max(0, this.openBrackets - 1);
    }
    if (type === T.BlockBrace) this.strings.countBrace(1);
    if (type === T.RBrace) this.strings.countBrace(-1);
    return true;
  }
}
