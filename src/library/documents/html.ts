/** Reads an HTML file: its encoding, its tree, and the elements that a selector picks. */
import { DomHandler, isTag, isText, type AnyNode, type Element } from "domhandler";
import { Parser } from "htmlparser2";
import { decodeAnyText } from "../../data/encodings/any-text.js";
import { InputError } from "../../support/fault.js";
import { slicesOf } from "../../support/text-slices.js";
import type { Pausable, Work } from "../../support/work.js";
import type { Section } from "./document.js";
import { readableText } from "./html-text.js";

/** Short, as the parser looks through all the open elements for each stray end tag. */
const SLICE_LENGTH = 512;
const DECLARATION_BYTES = 16_384;
const MAX_DEPTH = 3000;
const NODE_BYTES = 200;
/** The parser adds each entity to its text as a piece of its own. */
const ENTITY_BYTES = 64;

export async function readHtml(
  bytes: Uint8Array,
  { encoding, selector }: { readonly encoding: string; readonly selector: string },
  work: Work,
): Promise<Section> {
  const tree = new MeteredTree(work);
  // Loading each library takes a turn's time.
  await work.giveWay();
  const selectors = selector ? await import("./html-selector.js") : undefined;
  const matches = selectors?.compileSelector(selector, tree, work);
  await work.giveWay();
  const html = await decodeAnyText(
    bytes,
    { given: encoding, declared: declaredEncoding(bytes) },
    work,
  );
  const nodes = await work.drive(parseTree(html, tree, work));
  const chosen = matches ? await work.drive(outermost(nodes, matches)) : nodes;
  if (matches && chosen.length === 0) {
    throw new InputError(`the selector \`${selector}\` matches nothing`);
  }
  const titles = await work.drive(outermost(nodes, ({ name }) => /^(title|svg)$/.test(name)));
  const title = titles.find(({ name }) => name === "title")?.children.filter(isText) ?? [];
  return {
    content: await work.drive(readableText(chosen, matches !== undefined, work)),
    title: await work.drive(onOneLine(title.map(({ data }) => data).join(""))),
  };
}

function* onOneLine(text: string): Pausable<string> {
  const parts: string[] = [];
  for (const slice of slicesOf(text.trim())) {
    const collapsed = slice.split(/\s+/).join(" ");
    const part = parts.at(-1)?.endsWith(" ") ? collapsed.trimStart() : collapsed;
    if (part !== "") parts.push(part);
    yield;
  }
  return parts.join("");
}

function declaredEncoding(bytes: Uint8Array): string | undefined {
  const head = Buffer.from(bytes.subarray(0, DECLARATION_BYTES)).toString("latin1");
  let found = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(head)?.[1];
  new Parser({
    onopentag(name, attributes): void {
      if (name !== "meta") return;
      const isHeader = attributes["http-equiv"]?.toLowerCase() === "content-type";
      const header = isHeader ? (attributes.content ?? "") : "";
      found ??= attributes.charset ?? /charset\s*=\s*["']?([\w:.-]+)/i.exec(header)?.[1];
    },
  }).end(head);
  return found?.trim();
}

class MeteredTree extends DomHandler {
  depth = 0;

  constructor(private readonly work: Work) {
    super();
  }

  protected override addNode(node: Parameters<DomHandler["addNode"]>[0]): void {
    this.depth = Math.max(this.depth, this.tagStack.length);
    if (this.depth > MAX_DEPTH) {
      throw new InputError(`its elements nest more than ${MAX_DEPTH} deep`);
    }
    this.work.step();
    this.work.hold(NODE_BYTES);
    super.addNode(node);
  }
}

function* parseTree(html: string, tree: MeteredTree, work: Work): Pausable<AnyNode[]> {
  // XHTML writes `<script/>`, which would otherwise swallow the rest of the page.
  const isXml = /^\s*<\?xml/.test(html);
  const parser = new Parser(tree, { recognizeSelfClosing: isXml });
  for (let start = 0; start < html.length; start += SLICE_LENGTH) {
    const slice = html.slice(start, start + SLICE_LENGTH);
    work.holdText(SLICE_LENGTH);
    work.hold(ENTITY_BYTES * (slice.split("&").length - 1));
    parser.write(slice);
    yield;
  }
  parser.end();
  return tree.root.children;
}

/** In document order. A match inside another is part of that one's text already. */
function* outermost(
  nodes: readonly AnyNode[],
  matches: (element: Element) => boolean,
): Pausable<Element[]> {
  const found: Element[] = [];
  const pending = nodes.toReversed();
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (!isTag(node)) continue;
    if (matches(node)) found.push(node);
    else for (const child of node.children.toReversed()) pending.push(child);
    yield;
  }
  return found;
}
