/**
 * Pairs the brackets before parsing, so that the parser can step over any group at once. Where a
 * declaration's brackets don't balance, indentation shows which one is at fault; that is reported,
 * and tokens are added or dropped until they do.
 */
import type { TokenType } from "chevrotain";
import type { Reporter } from "../reporter.js";
import { is, isAny, missingToken, retag, startsDeclaration, T, type Token } from "../tokens.js";

const CLOSER_OF = new Map<TokenType, TokenType>([
  [T.LParen, T.RParen],
  [T.LBracket, T.RBracket],
  [T.BlockBrace, T.RBrace],
  [T.StringHead, T.StringTail],
]);
const CLOSING = new Set(CLOSER_OF.values());

export function matchBrackets(tokens: Token[], reporter: Reporter): Token[] {
  if (pair(tokens)) return tokens;
  const repaired = splitDeclarations(tokens).flatMap((part) =>
    pair(part) ? part : new Repair(part, reporter).run(),
  );
  pair(repaired);
  return repaired;
}

/** Sets `closer` on each opening bracket, and says whether all of them balance. */
function pair(tokens: readonly Token[]): boolean {
  const open: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index]!;
    const type = token.tokenType;
    if (CLOSER_OF.has(type)) {
      open.push(token);
    } else if (type === T.StringMiddle) {
      if (!is(open.at(-1), T.StringHead)) return false;
    } else if (CLOSING.has(type)) {
      const opener = open.pop();
      if (!opener || CLOSER_OF.get(opener.tokenType) !== type) return false;
      opener.closer = index;
    }
  }
  return open.length === 0;
}

function splitDeclarations(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = [[]];
  let openStrings = 0;
  let margin = Infinity;
  tokens.forEach((token, index) => {
    const starts = token.startsLine && openStrings === 0 && token.column <= margin;
    if (is(token, T.End) || (starts && startsDeclaration(token, tokens[index + 1]))) {
      parts.push([]);
      margin = token.column;
    }
    if (is(token, T.StringHead)) openStrings++;
    if (is(token, T.StringTail)) openStrings--;
    parts.at(-1)!.push(token);
  });
  return parts;
}

class Repair {
  private readonly output: Token[] = [];
  private readonly open: Token[] = [];
  /** For each kind of closer, how many are missing; negative when there are too many. */
  private readonly missing = new Map<TokenType, number>();
  /** Brackets whose contents are not indented. */
  private readonly unindented = new Set<Token>();
  /** After one fault, the rest of its line cannot be trusted. */
  private inDamagedLine = false;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly reporter: Reporter,
  ) {
    for (const { tokenType } of tokens) {
      const closer = CLOSER_OF.get(tokenType);
      if (closer) this.adjust(closer, 1);
      else if (CLOSING.has(tokenType)) this.adjust(tokenType, -1);
    }
  }

  run(): Token[] {
    for (const token of this.tokens) {
      if (token.startsLine) {
        this.closeOutdented(token);
        this.inDamagedLine = false;
      }
      token.damaged ||= this.inDamagedLine;
      this.inDamagedLine ||= is(token, T.Invalid);
      if (isAny(token, [T.StringMiddle, T.StringTail])) {
        while (!is(this.open.at(-1), T.StringHead)) this.supplyCloser();
        if (is(token, T.StringTail)) this.open.pop();
        this.output.push(token);
      } else if (CLOSING.has(token.tokenType)) {
        this.close(token);
      } else {
        if (CLOSER_OF.has(token.tokenType)) this.open.push(token);
        this.output.push(token);
      }
    }
    while (this.open.length > 0) this.supplyCloser();
    return this.output;
  }

  private count(closer: TokenType | undefined): number {
    return (closer && this.missing.get(closer)) ?? 0;
  }

  private adjust(closer: TokenType, change: number): void {
    this.missing.set(closer, this.count(closer) + change);
  }

  /** What would close the innermost bracket. An interpolation hides the brackets around it. */
  private wanted(): TokenType | undefined {
    const opener = this.open.at(-1);
    return opener && !is(opener, T.StringHead) ? CLOSER_OF.get(opener.tokenType) : undefined;
  }

  private closeOutdented(token: Token): void {
    while (this.count(this.wanted()) > 0) {
      const opener = this.open.at(-1)!;
      const { indent } = opener;
      if (opener === this.output.at(-1) && token.column === indent) this.unindented.add(opener);
      const mayClose = is(token, this.wanted()!) || this.count(token.tokenType) < 0;
      const mayBeLevel = mayClose || this.unindented.has(opener);
      if (token.column > indent || (token.column === indent && mayBeLevel)) return;
      this.supplyCloser();
    }
  }

  private close(token: Token): void {
    const type = token.tokenType;
    const isSpare = this.count(type) < 0;
    while (!isSpare && this.wanted() !== type && this.count(this.wanted()) > 0) this.supplyCloser();

    const wanted = this.wanted();
    const opener = this.open.at(-1);
    if (!wanted || !opener) return this.drop(token);
    if (wanted === type) {
      const isOutOfLine = token.startsLine
        ? token.column > opener.indent
        : token.indent > opener.indent && type === T.RBrace;
      if (isSpare && isOutOfLine) return this.drop(token);
    } else if (isSpare && this.count(wanted) <= 0) {
      return this.drop(token);
    } else {
      this.replace(token, opener, wanted);
    }
    this.open.pop();
    this.output.push(token);
  }

  private replace(token: Token, opener: Token, wanted: TokenType): void {
    if (!opener.damaged) {
      this.reporter.error(this.reporter.spanOf(token), {
        code: "mismatched-bracket",
        message: `expected ${wanted.LABEL}, found \`${token.image}\``,
        related: [{ span: this.reporter.spanOf(opener), message: "to close this" }],
      });
    }
    this.adjust(token.tokenType, 1);
    this.adjust(wanted, -1);
    retag(token, wanted);
    opener.damaged = token.damaged = true;
  }

  private drop(token: Token): void {
    if (!this.inDamagedLine && !this.output.at(-1)?.damaged) {
      this.reporter.error(this.reporter.spanOf(token), {
        code: "unopened-bracket",
        message: `this \`${token.image}\` closes nothing`,
        help: "remove it, or add the bracket that it should close.",
      });
    }
    this.adjust(token.tokenType, 1);
    this.inDamagedLine = true;
    // The opener may be what is missing, which garbles all that it would have enclosed.
    for (let index = this.output.length - 1; index >= 0; index--) {
      const earlier = this.output[index]!;
      if (earlier.damaged) break;
      earlier.damaged = true;
      if (earlier.startsLine && earlier.column <= token.indent && !CLOSING.has(earlier.tokenType))
        break;
    }
  }

  private damageBackTo(opener: Token): void {
    for (let index = this.output.length - 1; this.output[index] !== opener; index--) {
      if (this.output[index]!.damaged) break;
      this.output[index]!.damaged = true;
    }
  }

  private supplyCloser(): void {
    const opener = this.open.pop()!;
    const closer = CLOSER_OF.get(opener.tokenType)!;
    const separator = isAny(this.output.at(-1), [T.Semicolon, T.Comma]) && this.output.pop();
    const { end } = this.output.at(-1)!;
    if (!opener.damaged) {
      this.reporter.error(this.reporter.spanOf(opener), {
        code: "unclosed-bracket",
        message: `this \`${opener.image}\` is never closed`,
        label: "it opens here",
        related: [
          { span: this.reporter.span(end, end), message: `expected ${closer.LABEL} by here` },
        ],
      });
    }
    opener.damaged = true;
    if (closer !== T.RBrace) this.damageBackTo(opener);
    this.adjust(closer, -1);
    this.output.push(missingToken(closer, end));
    if (separator) this.output.push(separator);
  }
}
