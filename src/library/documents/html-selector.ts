/** CSS selectors. The library can't pause, so what it may look at for one element is bounded. */
import { compile } from "css-select";
import { isTag, isText, type AnyNode, type Element } from "domhandler";
import * as domutils from "domutils";
import { describeThrown, Fault, InputError } from "../../support/fault.js";
import type { Work } from "../../support/work.js";

const MAX_SELECTOR_LENGTH = 2000;
/** How many nodes a selector may look at to decide about one element. */
const MAX_VISITS = 500_000;
/** Comparing this much text takes about as long as a visit. */
const CHARACTERS_PER_VISIT = 32;
/** The library's search shifts a stack at each element, which takes a visit's time at this depth. */
const LEVELS_PER_VISIT = 200;

/** `tree` need not have been read yet. */
export function compileSelector(
  selector: string,
  tree: { readonly depth: number },
  work: Work,
): (element: Element) => boolean {
  if (selector.length > MAX_SELECTOR_LENGTH) {
    throw new InputError(`the selector is longer than ${MAX_SELECTOR_LENGTH} characters`);
  }
  // The library would take what is left out for `*`.
  if (/[>+~]\s*$/.test(selector)) {
    throw new InputError(`the selector \`${selector}\` is not valid: it ends in a combinator`);
  }
  let visits = 0;
  const visit = (count: number): void => {
    work.step(count);
    if ((visits += count) > MAX_VISITS) {
      throw new InputError(`the selector \`${selector}\` takes too long to match; simplify it`);
    }
  };
  const adapter = {
    ...domutils,
    isTag(node: AnyNode): node is Element {
      visit(1);
      return isTag(node);
    },
    getChildren(node: AnyNode): AnyNode[] {
      visit(Math.floor(tree.depth / LEVELS_PER_VISIT));
      return domutils.getChildren(node);
    },
    getAttributeValue(element: Element, name: string): string | undefined {
      const value = domutils.getAttributeValue(element, name);
      if (typeof value === "string") visit(Math.floor(value.length / CHARACTERS_PER_VISIT));
      return value;
    },
    getText: (node: AnyNode): string => textWithin(node, visit),
  };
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

/** As the library's `getText`, but at any depth, and paid for. */
function textWithin(root: AnyNode, visit: (count: number) => void): string {
  let text = "";
  const pending = [root];
  for (let node = pending.pop(); node; node = pending.pop()) {
    visit(1 + (isText(node) ? Math.floor(node.data.length / CHARACTERS_PER_VISIT) : 0));
    if (isText(node)) text += node.data;
    else if (isTag(node) && node.name === "br") text += "\n";
    else if (isTag(node)) for (const child of node.children.toReversed()) pending.push(child);
  }
  return text;
}
