/**
 * Text with places where a line may end, as in Wadler's "A prettier printer". Each node is measured
 * once, when it is made, so that `render` makes every choice in constant time.
 */
export type Doc = string | (Measure & Shape);

interface Measure {
  /** On one line. Infinite if it holds a comment or anything else that can't be on one line. */
  readonly width: number;
  /** Whether the style gives it several lines even where one would do. */
  readonly tall: boolean;
  /** The width up to the first place where a line may end. */
  readonly head: number;
  /** What is at that place. */
  readonly stop: "nothing" | "line" | "comment";
}

type Shape =
  | { readonly kind: "verbatim" | "line" | "ifBroken"; readonly text: string }
  | { readonly kind: "concat"; readonly parts: readonly Doc[] }
  | { readonly kind: "group" | "indent" | "flat"; readonly content: Doc }
  | {
      readonly kind: "hug";
      readonly hugged: Doc;
      readonly apart: Doc;
      readonly unlessFits: Doc | undefined;
    };

/** A space, or a line end if its group is broken. */
export const line: Doc = { kind: "line", text: " ", width: 1, tall: false, head: 0, stop: "line" };
/** Nothing, or a line end if its group is broken. */
export const softLine: Doc = { ...line, text: "", width: 0 };
/** A `line` that breaks its groups, unless that would part a trailing comment from its code. */
export const tallLine: Doc = { ...line, tall: true };
export const hardLine: Doc = { ...tallLine, width: Infinity };

/** Nothing, but it makes its groups tall. */
export const makeTall: Doc = {
  kind: "verbatim",
  text: "",
  width: 0,
  tall: true,
  head: 0,
  stop: "nothing",
};

export function measure(doc: Doc): Measure {
  if (typeof doc !== "string") return doc;
  const width = textWidth(doc);
  return { width, tall: false, head: width, stop: "nothing" };
}

function textWidth(text: string): number {
  return /[\ud800-\udbff]/.test(text) ? [...text].length : text.length;
}

export function concat(parts: readonly Doc[]): Doc {
  let width = 0;
  let tall = false;
  let head = 0;
  let stop: Measure["stop"] = "nothing";
  for (const part of parts) {
    const size = measure(part);
    width += size.width;
    tall ||= size.tall;
    if (stop !== "nothing") continue;
    head += size.head;
    stop = size.stop;
  }
  return { kind: "concat", parts, width, tall, head, stop };
}

/** On one line if it fits. Otherwise each line of its own ends, and its inner groups choose anew. */
export function group(parts: readonly Doc[]): Doc {
  return wrap("group", concat(parts));
}

/** What is in a group, so that it breaks with the group around it instead. */
export function ungroup(doc: Doc): Doc {
  return typeof doc !== "string" && doc.kind === "group" ? doc.content : doc;
}

export function indent(parts: readonly Doc[]): Doc {
  return wrap("indent", concat(parts));
}

function wrap(kind: "group" | "indent", content: Doc): Doc {
  const { width, tall, head, stop } = measure(content);
  return { kind, content, width, tall, head, stop };
}

/** On one line, however long. The content must have a finite width. */
export function flat(content: Doc): Doc {
  const { width } = measure(content);
  return { kind: "flat", content, width, tall: false, head: width, stop: "nothing" };
}

export function ifBroken(text: string): Doc {
  return { kind: "ifBroken", text, width: 0, tall: false, head: text.length, stop: "nothing" };
}

/**
 * Two layouts that are the same on one line. Where that is too long, `hugged` is taken if its first
 * line fits, unless `apart` would give `unlessFits` a single line of its own.
 */
export function hug(hugged: Doc, apart: Doc, unlessFits?: Doc): Doc {
  const { width, tall, head, stop } = measure(apart);
  return { kind: "hug", hugged, apart, unlessFits, width, tall, head, stop };
}

/** Text whose later lines, if it has any, are not indented. */
export function verbatim(text: string): Doc {
  const end = text.indexOf("\n");
  if (end < 0) return text;
  const head = textWidth(text.slice(0, end));
  return { kind: "verbatim", text, width: Infinity, tall: true, head, stop: "line" };
}

/** It takes no room from the code before it. A line of the same group must follow. */
export function trailingComment(text: string): Doc {
  return {
    kind: "verbatim",
    text: ` ${text}`,
    width: Infinity,
    tall: true,
    head: 0,
    stop: "comment",
  };
}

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
export function renderDoc(root: Doc): string {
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
