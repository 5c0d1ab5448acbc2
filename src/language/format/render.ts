import { measure, textWidth, type Doc } from "./doc.js";

export const COLUMNS = 100;
const INDENT = 2;

/** What has to follow on the same line. */
interface Rest {
  readonly width: number;
  readonly endsInComment: boolean;
}

interface Task {
  readonly doc: Doc;
  readonly margin: number;
  readonly isFlat: boolean;
  readonly rest: Rest;
}

const NOTHING: Rest = { width: 0, endsInComment: false };

/** Lays a document out, with a stack of its own so that any depth will do. */
export function render(root: Doc): string {
  const page = new Page();
  const tasks: Task[] = [{ doc: root, margin: 0, isFlat: false, rest: NOTHING }];
  for (let task = tasks.pop(); task; task = tasks.pop()) {
    const { doc, margin, isFlat, rest } = task;
    if (typeof doc === "string") {
      page.write(doc);
      continue;
    }
    switch (doc.kind) {
      case "verbatim":
        page.write(doc.text);
        break;
      case "line":
        if (isFlat) page.write(doc.text);
        else page.endLine(margin);
        break;
      case "ifBroken":
        if (!isFlat) page.write(doc.text);
        break;
      case "concat":
        for (let index = doc.parts.length - 1, after = rest; index >= 0; index--) {
          const part = doc.parts[index]!;
          if (part === "") continue;
          tasks.push({ doc: part, margin, isFlat, rest: after });
          if (!isFlat) after = prepend(part, after);
        }
        break;
      case "indent":
        tasks.push({ doc: doc.content, margin: margin + INDENT, isFlat, rest });
        break;
      case "flat":
        tasks.push({ doc: doc.content, margin, isFlat: true, rest });
        break;
      case "group":
        tasks.push({ ...task, doc: doc.content, isFlat: isFlat || fits(doc, page.column, rest) });
        break;
      case "hug": {
        const isOneLine = isFlat || fits(doc, page.column, rest);
        const hugs =
          page.column + measure(doc.hugged).head <= COLUMNS &&
          !(doc.unlessFits && fits(doc.unlessFits, margin + INDENT, rest));
        tasks.push({ ...task, doc: isOneLine || hugs ? doc.hugged : doc.apart, isFlat: isOneLine });
      }
    }
  }
  return page.text();
}

function fits(doc: Doc, column: number, rest: Rest): boolean {
  const { width, tall } = measure(doc);
  return (!tall || rest.endsInComment) && column + width + rest.width <= COLUMNS;
}

function prepend(doc: Doc, rest: Rest): Rest {
  const { head, stop } = measure(doc);
  return stop === "nothing"
    ? { width: head + rest.width, endsInComment: rest.endsInComment }
    : { width: head, endsInComment: stop === "comment" };
}

class Page {
  column = 0;
  private readonly pieces: string[] = [];
  /** The indent waits for text, so that a blank line has none. */
  private atLineStart = true;

  write(text: string): void {
    if (text === "") return;
    if (this.atLineStart) this.pieces.push(" ".repeat(this.column));
    this.atLineStart = false;
    this.pieces.push(text);
    const lastLine = text.lastIndexOf("\n") + 1;
    this.column = (lastLine > 0 ? 0 : this.column) + textWidth(text.slice(lastLine));
  }

  endLine(margin: number): void {
    if (this.pieces.length > 0) this.pieces.push("\n");
    this.column = margin;
    this.atLineStart = true;
  }

  text(): string {
    return this.pieces.join("");
  }
}
