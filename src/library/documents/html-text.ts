/** The text of an HTML tree as a reader sees it: paragraphs, lists, and tables a row to a line. */
import { isTag, isText, type AnyNode, type Element } from "domhandler";
import { slicesOf } from "../../support/text-slices.js";
import type { Pausable, Work } from "../../support/work.js";

const names = (list: string): ReadonlySet<string> => new Set(list.split(" "));
const UNSEEN = names("script style template noscript title iframe noembed noframes datalist");
const PARAGRAPHS = names("p h1 h2 h3 h4 h5 h6 pre blockquote table figure hr dl ul ol menu");
const LINES = names(
  "address article aside body caption center dd details dialog div dt fieldset figcaption footer " +
    "form header hgroup legend li main nav option section summary textarea tr",
);
const LISTS = names("ul ol menu");
const CELLS = names("td th");
/** Boxes within a line, whose words don't run on into their neighbours'. */
const BOXES = names("button select input svg text");
const MAX_COLUMN_SPAN = 100;
const COLUMN_BYTES = 32;
const BORDER_BYTES = 16;
const MAX_INDENT = 10;

interface Table {
  row: number;
  /** The columns of the open row so far. */
  column: number;
  /** By column, the first row that no earlier cell covers. */
  readonly freeFrom: number[];
}

interface List {
  /** The number of the next item, if the list is ordered. */
  next: number | undefined;
}

/** `areApart` starts a paragraph at each node. */
export function* readableText(
  nodes: readonly AnyNode[],
  areApart: boolean,
  work: Work,
): Pausable<string> {
  const writer = new TextWriter(work);
  for (const root of nodes) {
    if (areApart) writer.breakLines(2);
    const pending: (AnyNode | { readonly ending: Element })[] = [root];
    for (let node = pending.pop(); node; node = pending.pop()) {
      if ("ending" in node) writer.leave(node.ending);
      else if (isText(node)) yield* writer.text(node.data);
      else if (isTag(node) && !UNSEEN.has(node.name)) {
        writer.enter(node);
        const { alt } = node.attribs;
        if (node.name === "img" && alt?.trim()) yield* writer.text(` ${alt} `);
        pending.push({ ending: node });
        for (const child of node.children.toReversed()) pending.push(child);
      }
      yield;
    }
  }
  return writer.finish();
}

class TextWriter {
  private readonly parts: string[] = [];
  private readonly lists: List[] = [];
  private readonly tables: Table[] = [];
  /** What goes before the next text: line ends, or else a space; then a bullet or cell borders. */
  private breaks = 0;
  private space = false;
  private prefix = "";
  private preformatted = 0;
  private isCellStart = false;

  constructor(private readonly work: Work) {}

  enter(element: Element): void {
    const { name, attribs } = element;
    this.breakAround(name);
    if (name === "br") this.breakLines(Math.min(this.breaks + 1, 2));
    else if (name === "pre") this.preformatted++;
    else if (name === "sup") this.startSuperscript(element);
    else if (name === "li") this.startItem(element);
    else if (name === "table") this.tables.push({ row: 0, column: 0, freeFrom: [] });
    else if (name === "tr") this.startRow();
    else if (CELLS.has(name)) this.startCell(element);
    else if (LISTS.has(name)) {
      this.lists.push({ next: name === "ol" ? (integer(attribs.start) ?? 1) : undefined });
    }
  }

  leave({ name }: Element): void {
    if (name === "pre") this.preformatted--;
    else if (name === "table") this.tables.pop();
    else if (LISTS.has(name)) this.lists.pop();
    else if (name === "li" || name === "tr") this.prefix = "";
    else if (CELLS.has(name)) {
      if (!this.isCellStart) this.breaks = 0;
      this.isCellStart = false;
    }
    this.breakAround(name);
  }

  *text(data: string): Pausable {
    for (const slice of slicesOf(data)) {
      this.addText(slice);
      yield;
    }
  }

  private addText(data: string): void {
    if (this.preformatted > 0) {
      this.write(this.breaks > 0 ? data.replace(/^\n/, "") : data);
      return;
    }
    const collapsed = data.replace(/[ \t\n\f\u00a0]+/g, " ").replaceAll("\u00ad", "");
    if (collapsed.startsWith(" ")) this.space = true;
    this.write(collapsed.replace(/^ | $/g, ""));
    if (collapsed.endsWith(" ")) this.space = true;
  }

  breakLines(count: number): void {
    if (!this.isCellStart) this.breaks = Math.max(this.breaks, count);
  }

  finish(): string {
    return this.parts.join("").trimEnd();
  }

  private breakAround(name: string): void {
    const isInnerList = LISTS.has(name) && this.lists.length > 0;
    // A paragraph that opens an item stays on the bullet's line.
    const opensItem = this.prefix !== "" && this.breaks > 0;
    if (PARAGRAPHS.has(name) && !isInnerList && !opensItem) this.breakLines(2);
    else if (isInnerList || LINES.has(name)) this.breakLines(1);
    else if (BOXES.has(name)) this.space = true;
  }

  /** Ten to the power of six must not become 106. */
  private startSuperscript({ children: [first] }: Element): void {
    const followsDigit =
      !this.space && this.breaks === 0 && /\d/.test(this.parts.at(-1)?.at(-1) ?? "");
    if (followsDigit && first && isText(first) && /^[-+−]?\d/.test(first.data)) this.write("^");
  }

  private startItem({ attribs }: Element): void {
    const list = this.lists.at(-1);
    const number = list?.next === undefined ? undefined : (integer(attribs.value) ?? list.next);
    if (list && number !== undefined) list.next = number + 1;
    const indent = "  ".repeat(Math.min(Math.max(this.lists.length - 1, 0), MAX_INDENT));
    const borders = this.isCellStart ? this.prefix : "";
    this.prefix = borders + indent + (number === undefined ? "- " : `${number}. `);
  }

  private startRow(): void {
    const table = this.tables.at(-1);
    if (!table) return;
    table.column = 0;
    table.row++;
  }

  /** Empty and spanned cells keep their borders, so that columns stay under their headings. */
  private startCell({ attribs }: Element): void {
    const table = this.tables.at(-1);
    this.isCellStart = true;
    if (!table) {
      this.space = true;
      return;
    }
    const { freeFrom, row, column: start } = table;
    while ((freeFrom[table.column] ?? 0) > row) table.column++;
    const borders = table.column++ - start + (start > 0 ? 1 : 0);
    this.work.hold(borders * BORDER_BYTES);
    this.work.scan(borders);
    if (borders > 0) this.prefix += (this.prefix === "" ? " " : "") + "| ".repeat(borders);
    const columns = Math.min(Math.max(integer(attribs.colspan) ?? 1, 1), MAX_COLUMN_SPAN);
    const rows = Math.max(integer(attribs.rowspan) ?? 1, 1);
    for (let offset = 0; offset < columns; offset++) {
      const column = table.column - 1 + offset;
      if (column >= freeFrom.length) this.work.hold(COLUMN_BYTES);
      freeFrom[column] = row + rows;
    }
  }

  private write(text: string): void {
    if (text === "") return;
    const last = this.parts.at(-1);
    const startsLine = last === undefined || this.breaks > 0;
    const prefix = startsLine ? this.prefix.replace(/^ \|/, "|") : this.prefix;
    const breaks = this.breaks - (last?.endsWith("\n") ? 1 : 0);
    const gap = startsLine ? "\n".repeat(Math.max(breaks, 0)) : this.space && !prefix ? " " : "";
    this.work.holdText(prefix.length + text.length);
    this.parts.push((last === undefined ? "" : gap) + prefix + text);
    this.breaks = 0;
    this.space = this.isCellStart = false;
    this.prefix = "";
  }
}

function integer(text: string | undefined): number | undefined {
  const value = Number.parseInt(text ?? "", 10);
  return Number.isSafeInteger(value) ? value : undefined;
}
