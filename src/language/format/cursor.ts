/**
 * The formatter walks the tree and the tokens side by side: the tree gives the structure, and the
 * tokens give spelling, parentheses and comments.
 *
 * A comment ends its line, and a line end in the wrong place changes a program. So comments come out
 * only at a `gap`, which the layout asks for wherever a line may end. One that was written anywhere
 * else waits for the next gap, and is found there when the result is formatted again.
 */
import type { TokenType } from "chevrotain";
import { spanText, type Span } from "../../support/source.js";
import type { Expression } from "../syntax/ast.js";
import type { Lexed } from "../syntax/lexer/index.js";
import { DOC_COMMENT, DOC_OPENERS } from "../syntax/lexer/tape.js";
import { indexAfter, is, isAny, T, type Token } from "../syntax/tokens.js";
import { concat, hardLine, trailingComment, verbatim, type Doc } from "./doc.js";

/** Every part of the layout reaches expressions through this, so no two import each other. */
export interface Printer {
  readonly tokens: Cursor;
  /** With `ownsLines`, nothing else shares its lines, so a chain needs no further indent. */
  expression(this: Printer, node: Expression, ownsLines?: boolean): Doc;
}

interface Comment {
  readonly text: string;
  readonly followsCode: boolean;
  /** Whether it is placed so that, as a doc comment, it would describe the next token. */
  looksDown: boolean;
}

type Trivia = Comment | "blank";

/** Which blank lines a gap keeps. One that parts a doc comment from the code below always stays. */
interface Blanks {
  readonly first?: boolean;
  readonly inner?: boolean;
  readonly last?: boolean;
}

export class Cursor {
  private position = 0;
  private nextComment = 0;
  private lastTaken: Token | undefined;
  /** Comments from before the last token taken, which have found no gap yet. */
  private waiting: Comment[] = [];
  /** What has been passed since the last token taken. */
  private passed: Trivia[] = [];
  /** How much of `passed` lies before a separator. */
  private skippedUpTo = 0;

  constructor(
    readonly text: string,
    private readonly lexed: Lexed,
  ) {
    this.readTrivia();
  }

  get next(): Token {
    return this.peek(0);
  }

  peek(ahead: number): Token {
    return this.lexed.tokens[this.position + ahead] ?? this.lexed.tokens.at(-1)!;
  }

  /** The token that closes the bracket that is next. */
  get closer(): Token {
    return this.lexed.tokens[this.next.closer]!;
  }

  at(type: TokenType): boolean {
    return is(this.next, type);
  }

  /** Whether tokens are left before a node, which can only be parentheses around it. */
  isBefore({ span }: { readonly span: Span }): boolean {
    return this.next.startOffset < span.start;
  }

  /** The next token, as it was spelled. */
  take(): Doc {
    for (const each of this.passed) {
      if (each !== "blank") this.waiting.push({ ...each, looksDown: false });
    }
    this.clearPassed();
    this.lastTaken = this.next;
    this.position++;
    this.readTrivia();
    return verbatim(this.lastTaken.image);
  }

  /**
   * Passes a separator, which the layout writes itself. The gaps on its two sides become one. With
   * `blocksDoc`, a doc comment before it must not come to describe what is after it.
   */
  skip(type: TokenType, { blocksDoc = false } = {}): boolean {
    if (!this.at(type)) return false;
    for (const each of this.passed.slice(this.skippedUpTo)) {
      if (each !== "blank" && blocksDoc) each.looksDown = false;
    }
    this.skippedUpTo = this.passed.length;
    this.position++;
    this.readTrivia();
    return true;
  }

  /** The token that ends the `${…}` whose code is next. */
  interpolationEnd(): Token {
    const { tokens } = this.lexed;
    let index = this.position;
    while (!isAny(tokens[index], [T.StringMiddle, T.StringTail])) index = indexAfter(tokens, index);
    return tokens[index]!;
  }

  /** Keeps earlier comments out of the gaps that `read` asks for. */
  apart(read: () => Doc): Doc {
    const { waiting } = this;
    this.waiting = [];
    const doc = read();
    this.waiting = waiting;
    return doc;
  }

  /** The text from the last token taken up to `end`, comments included, which is then passed. */
  takeTextBefore(end: Token): string {
    const start = this.peek(-1).end;
    while (this.next !== end) {
      this.position++;
      this.readTrivia();
    }
    this.clearPassed();
    return this.text.slice(start, end.startOffset);
  }

  /** The comments and blank lines up to here, or `""`. A line of the same group must follow. */
  gap(blanks: Blanks = {}): Doc {
    if (this.waiting.length + this.passed.length === 0) return "";
    const trivia = [...this.waiting, ...this.passed];
    this.waiting = [];
    this.clearPassed();
    return layOutGap(trivia, blanks, isAny(this.lastTaken, DOC_OPENERS));
  }

  /** As `gap`, but leaves all except a comment on the line of the last token. */
  trailingGap(): Doc {
    const [first] = this.passed;
    if (this.waiting.length > 0 || typeof first !== "object" || !first.followsCode) return "";
    this.passed.shift();
    return trailingComment(first.text);
  }

  private clearPassed(): void {
    this.passed = [];
    this.skippedUpTo = 0;
  }

  private readTrivia(): void {
    const previous = this.lexed.tokens[this.position - 1];
    let offset = previous?.end ?? 0;
    const passSpace = (end: number): number => {
      const lineEnds = this.text.slice(offset, end).split("\n").length - 1;
      if (lineEnds > 1) this.passed.push("blank");
      return lineEnds;
    };
    for (;;) {
      const comment = this.lexed.comments[this.nextComment];
      if (!comment || comment.start >= this.next.startOffset) break;
      const followsCode = passSpace(comment.start) === 0 && previous !== undefined;
      const looksDown = !followsCode || isAny(previous, DOC_OPENERS);
      this.passed.push({ text: spanText(comment).trimEnd(), followsCode, looksDown });
      offset = comment.end;
      this.nextComment++;
    }
    passSpace(this.next.startOffset);
  }
}

function layOutGap(trivia: readonly Trivia[], blanks: Blanks, followsOpener: boolean): Doc {
  const parts: Doc[] = [];
  let hasOwnLine = false;
  let hasOpenDoc = false;
  let isBlankDue = false;
  const writeBlank = (isKept = false): void => {
    if (!isBlankDue) return;
    if (isKept || hasOpenDoc) parts.push(hardLine);
    isBlankDue = hasOpenDoc = false;
  };
  for (const each of trivia) {
    if (each === "blank") {
      isBlankDue = true;
      continue;
    }
    const trails = each.followsCode && parts.length === 0;
    if (trails) {
      parts.push(trailingComment(each.text));
    } else {
      writeBlank(hasOwnLine ? blanks.inner : blanks.first);
      parts.push(hardLine, each.text);
      hasOwnLine = true;
    }
    if (DOC_COMMENT.test(each.text) && (!trails || followsOpener)) {
      hasOpenDoc = true;
      // It described nothing where it was, so a blank line keeps it from the code below.
      isBlankDue ||= !each.looksDown;
    }
  }
  writeBlank(blanks.last && (hasOwnLine || blanks.first));
  return parts.length > 0 ? concat(parts) : "";
}
