/** The limits on a script's shape. */
import { MAX_SOURCE_NESTING } from "../../support/limits.js";
import type { Span } from "../../support/source.js";
import type { Reporter, Wording } from "./reporter.js";
import type { Token } from "./tokens.js";

/** Chains are parsed by loops, but later stages recurse over the tree that they make. */
export const MAX_TREE_DEPTH = 1_500;

export const NESTED_TOO_DEEPLY: Wording = {
  code: "limit-nesting",
  message: `this is nested too deeply: the limit on nesting in source is ${MAX_SOURCE_NESTING} levels`,
  help: "give the inner part a name with `let`, or move it into a function of its own.",
};

export const CHAIN_TOO_LONG: Wording = {
  code: "limit-nesting",
  message: `this chain is too long: the limit on the depth of an expression is ${MAX_TREE_DEPTH} levels`,
  note: "each operator, call, field access and `else if` in a chain adds a level of nesting.",
  help: "split the chain with `let`, or use a list or a `match`, which may be of any length.",
};

/** The place of a node that lies more than `MAX_TREE_DEPTH` nodes below `root`, if there is one. */
export function findTooDeep(root: object): Span | undefined {
  const pending: [value: object, depth: number][] = [[root, 0]];
  for (let entry = pending.pop(); entry; entry = pending.pop()) {
    const [value, above] = entry;
    const isLevel = value !== root && "kind" in value && "span" in value && value.kind !== "let";
    if (isLevel && above === MAX_TREE_DEPTH) return value.span as Span;
    for (const child of Object.values(value) as unknown[]) {
      if (typeof child !== "object" || child === null || "source" in child) continue;
      pending.push([child, isLevel ? above + 1 : above]);
    }
  }
  return undefined;
}

/** A name is repeated in messages and in every copy of a value, so a long one multiplies. */
const MAX_NAME_LENGTH = 1000;

export function checkNameLength(name: string, token: Token, reporter: Reporter): void {
  if (name.length <= MAX_NAME_LENGTH) return;
  reporter.giveUp(reporter.spanOf(token), {
    code: "limit-name-length",
    message: `this name is too long: the limit on a name is ${MAX_NAME_LENGTH} characters`,
  });
}
