/** Text that starts no token: other languages' quotes and comments, and pasted typography. */
import { T } from "../tokens.js";
import { checkEscape, resolveEscapes } from "./strings.js";
import type { TokenTape } from "./tape.js";

const CHARACTER_LITERAL = /'(?:[^'\\\n]|\\[^\n][\da-fA-F{}]{0,8})'/uy;
const SINGLE_QUOTED = /'(?:[^'\\\n]|\\.){0,10000}'/y;
const BACKTICKED = /`[^`]*`/y;
const CURLY_QUOTED = /[“”„][^“”"\n]*[“”"]|[‘’][^‘’'\n]*[‘’']/y;
const INVISIBLE = /(?:(?![ \t\n])[\p{Z}\p{Cf}\s]){1,1000}/uy;
const UNKNOWN = /[^][^\0-\x7f\p{L}\p{Z}]{0,1000}/uy;

const LOOKALIKES = new Map([
  ["–", "-"],
  ["—", "--"],
  ["−", "-"],
  ["×", "*"],
  ["→", "->"],
  ["⇒", "=>"],
  ["≤", "<="],
  ["≥", ">="],
  ["≠", "!="],
  ["…", "..."],
  ["“", '"'],
  ["”", '"'],
]);

export function scanStray(tape: TokenTape): void {
  const { text, offset } = tape;
  if (text[offset] === "#") return hashComment(tape);
  if (text.startsWith("/*", offset)) return blockComment(tape);
  if (text.startsWith("```", offset)) return codeFence(tape);
  if (characterLiteral(tape) || foreignString(tape) || invisible(tape)) return;

  const character = String.fromCodePoint(text.codePointAt(offset)!);
  const shown = /\p{C}/u.test(character) ? codePoint(character) : `\`${character}\``;
  const lookalike = LOOKALIKES.get(character);
  const end = tape.endOf(UNKNOWN);
  tape.error(end, {
    code: "bad-character",
    message: `the character ${shown} has no meaning outside a string`,
    ...(lookalike && { help: `write \`${lookalike}\`.` }),
  });
  tape.emit(T.Invalid, end);
}

function hashComment(tape: TokenTape): void {
  const previous = tape.comments.at(-1);
  const continuesRun = previous?.end === tape.lineStart - 1 && tape.text[previous.start] === "#";
  if (!continuesRun) {
    tape.error(tape.offset + 1, {
      code: "comment-style",
      message: "`#` does not start a comment",
      help: "start it with `--` or `//`.",
    });
  }
  tape.comment(tape.lineEnd());
}

function blockComment(tape: TokenTape): void {
  tape.error(tape.offset + 2, {
    code: "comment-style",
    message: "there are no `/* … */` comments",
    help: "start each line of the comment with `--` or `//`.",
  });
  const close = tape.text.indexOf("*/", tape.offset + 2);
  const start = tape.offset;
  tape.comment(close < 0 ? tape.lineEnd() : close + 2);
  const lastBreak = tape.text.slice(start, tape.offset).lastIndexOf("\n");
  if (lastBreak >= 0) tape.lineStart = start + lastBreak + 1;
}

function codeFence(tape: TokenTape): void {
  tape.errorOnce("```", tape.lineEnd(), {
    code: "code-fence",
    message: "a Markdown code fence is not part of a script",
    help: "remove the fences around the code.",
  });
  tape.comment(tape.lineEnd());
}

/** `'a'` is the string `"a"`, as in AILANG. */
function characterLiteral(tape: TokenTape): boolean {
  const end = tape.endOf(CHARACTER_LITERAL);
  if (end === tape.offset) return false;
  const written = tape.text.slice(tape.offset + 1, end - 1);
  if (written.startsWith("\\")) checkEscape(tape, tape.offset + 1);
  tape.emit(T.String, end).text = resolveEscapes(written);
  return true;
}

function foreignString(tape: TokenTape): boolean {
  const end = Math.max(tape.endOf(SINGLE_QUOTED), tape.endOf(BACKTICKED), tape.endOf(CURLY_QUOTED));
  if (end === tape.offset) return false;
  const quote = tape.text[tape.offset];
  const written = tape.text.slice(tape.offset + 1, end - 1);
  const used = quote === "'" ? "single quotes" : quote === "`" ? "backticks" : "curly quotes";
  const example = /^[^"`\p{C}]{0,40}$/u.test(written) ? written : "…";
  tape.error(end, {
    code: "quote-style",
    message: `strings take straight double quotes, not ${used}`,
    help: `write \`"${example}"\`.${quote === "`" ? " Any string can hold `${…}` and span lines." : ""}`,
  });
  tape.emit(T.String, end).text = written;
  return true;
}

function invisible(tape: TokenTape): boolean {
  const end = tape.endOf(INVISIBLE);
  if (end === tape.offset) return false;
  const character = String.fromCodePoint(tape.text.codePointAt(tape.offset)!);
  const what = character === "\u00a0" ? "a non-breaking space" : "an invisible character";
  // Pasted text has them throughout, and one search and replace mends them all.
  tape.errorOnce(character, end, {
    code: "bad-character",
    message: `this is ${what} (${codePoint(character)}), not an ordinary space`,
    help: "replace it, and any others like it outside strings, with a space.",
  });
  tape.offset = end;
  return true;
}

function codePoint(character: string): string {
  return `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}`;
}
