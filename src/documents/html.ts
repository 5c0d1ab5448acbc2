/** Reads an HTML file: its encoding, its tree, and the elements that a selector picks. */
import { compile } from "css-select";
import { DomHandler, isTag, isText, type AnyNode, type Element } from "domhandler";
import * as domutils from "domutils";
import { Parser } from "htmlparser2";
import { describeThrown, Fault } from "../support/fault.js";
import { InputError } from "../support/input-error.js";
import type { Pausable, Work } from "../support/work.js";
import { decode } from "./decode.js";
import type { Section } from "./document.js";
import { readableText } from "./html-text.js";

const SLICE_LENGTH = 2048;
const DECLARATION_BYTES = 16_384;
const MAX_DEPTH = 3000;
const NODE_BYTES = 200;
const MAX_SELECTOR_LENGTH = 2000;
/** How many nodes a selector may look at to decide about one element. */
const MAX_VISITS = 500_000;

export async function readHtml(
  bytes: Uint8Array,
  { encoding, selector }: { readonly encoding: string; readonly selector: string },
  work: Work,
): Promise<Section> {
  const matches = selector ? compileSelector(selector, work) : undefined;
  const html = await decode(bytes, { given: encoding, declared: declaredEncoding(bytes) }, work);
  const nodes = await work.drive(parseTree(html.replace(/\r\n?/g, "\n"), work));
  const chosen = matches ? await work.drive(outermost(nodes, matches)) : nodes;
  if (matches && chosen.length === 0) {
    throw new InputError(`the selector \`${selector}\` matches nothing`);
  }
  const titles = await work.drive(outermost(nodes, ({ name }) => /^(title|svg)$/.test(name)));
  const title = titles.find(({ name }) => name === "title")?.children.filter(isText) ?? [];
  return {
    content: await work.drive(readableText(chosen, matches !== undefined, work)),
    title: title
      .map(({ data }) => data)
      .join("")
      .replace(/\s+/g, " ")
      .trim(),
  };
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
  constructor(private readonly work: Work) {
    super();
  }

  protected override addNode(node: Parameters<DomHandler["addNode"]>[0]): void {
    if (this.tagStack.length > MAX_DEPTH) {
      throw new InputError(`its elements nest more than ${MAX_DEPTH} deep`);
    }
    this.work.step();
    this.work.hold(NODE_BYTES);
    super.addNode(node);
  }
}

function* parseTree(html: string, work: Work): Pausable<AnyNode[]> {
  const tree = new MeteredTree(work);
  // XHTML writes `<script/>`, which would otherwise swallow the rest of the page.
  const isXml = /^\s*<\?xml/.test(html);
  const parser = new Parser(tree, { recognizeSelfClosing: isXml });
  for (let start = 0; start < html.length; start += SLICE_LENGTH) {
    work.holdText(SLICE_LENGTH);
    parser.write(html.slice(start, start + SLICE_LENGTH));
    yield;
  }
  parser.end();
  return tree.root.children;
}

function compileSelector(selector: string, work: Work): (element: Element) => boolean {
  if (selector.length > MAX_SELECTOR_LENGTH) {
    throw new InputError(`the selector is longer than ${MAX_SELECTOR_LENGTH} characters`);
  }
  // The library would take what is left out for `*`.
  if (/[>+~]\s*$/.test(selector)) {
    throw new InputError(`the selector \`${selector}\` is not valid: it ends in a combinator`);
  }
  let visits = 0;
  const countingIsTag = (node: AnyNode): node is Element => {
    work.step();
    if (++visits > MAX_VISITS) {
      throw new InputError(`the selector \`${selector}\` takes too long to match; simplify it`);
    }
    return isTag(node);
  };
  const adapter = { ...domutils, isTag: countingIsTag };
  try {
    const test = compile<AnyNode, Element>(selector, { adapter, relativeSelector: false });
    return (element) => {
      visits = 0;
      return test(element);
    };
  } catch (error) {
    if (error instanceof Fault) throw error;
    throw new InputError(`the selector \`${selector}\` is not valid: ${describeThrown(error)}`);
  }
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
