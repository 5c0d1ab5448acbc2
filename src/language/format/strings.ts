import type { Expression } from "../syntax/ast.js";
import { dedent } from "../syntax/lexer/strings.js";
import type { Cursor, Printer } from "./cursor.js";
import { concat, flat, hardLine, indent, measure, verbatim, type Doc } from "./doc.js";

const BLOCK_QUOTE = '"""';
const OPENS_BLOCK = /^"""[ \t]*\n/;

/** A string keeps its spelling. The code in `${…}` is put on one line, unless it had several. */
export function string(p: Printer, embedded: readonly Expression[]): Doc {
  const { tokens } = p;
  const pieces = [takeImage(tokens)];
  const code: Doc[] = [];
  for (const node of embedded) {
    const end = tokens.interpolationEnd();
    const isOneLine = !tokens.text.slice(tokens.peek(-1).end, end.startOffset).includes("\n");
    code.push(
      isOneLine
        ? flat(tokens.apart(() => p.expression(node)))
        : verbatim(tokens.takeTextBefore(end)),
    );
    pieces.push(takeImage(tokens));
  }
  const canMove = OPENS_BLOCK.test(pieces[0]!) && code.every((each) => !measure(each).tall);
  return (
    (canMove ? indentedBlock(pieces, code) : undefined) ??
    concat(pieces.flatMap((piece, index) => [verbatim(piece), code[index] ?? ""]))
  );
}

function takeImage(tokens: Cursor): string {
  const { image } = tokens.next;
  tokens.take();
  return image;
}

/** The indent that its lines share is no part of a `"""` string, so it can follow the code's. */
function indentedBlock(pieces: readonly string[], code: readonly Doc[]): Doc | undefined {
  const last = pieces.length - 1;
  const written = pieces.map((piece, index) =>
    piece.slice(
      index === 0 ? BLOCK_QUOTE.length : "}".length,
      index === last ? -BLOCK_QUOTE.length : -"${".length,
    ),
  );
  // With only blank lines, there is no shared indent, and every space counts.
  if (last === 0 && /^[ \t\n]*$/.test(written[0]!)) return undefined;
  const parts: Doc[] = [hardLine];
  dedent(written).forEach((text, index) => {
    text.split("\n").forEach((each, row) => parts.push(row > 0 ? hardLine : "", each));
    if (index < last) parts.push("${", code[index]!, "}");
  });
  return concat([BLOCK_QUOTE, indent([concat(parts), BLOCK_QUOTE])]);
}
