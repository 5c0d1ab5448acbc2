/**
 * An operation's id is the same in every run of a script, whatever the timing. `4` is the entry's
 * fourth operation, and if that is a `parMap`, `4.0.2` is the second operation of the branch `4.0.`,
 * for its first element. So that ids don't grow with the depth of a recursion, a `parMap` with a long
 * one goes by an alias in those of its branches, as in `@3f9c….0.2`.
 */
import { sha256 } from "../data/crypto.js";

export interface Alias {
  readonly name: string;
  readonly id: string;
  /** The one that `id` starts with. */
  readonly outer?: Alias;
}

/** The ids of the `parMap`s, by their aliases. */
export type Aliases = ReadonlyMap<string, string>;

const MAX_PLAIN_LENGTH = 100;
const ALIAS_DIGITS = 24;
const ID = new RegExp(`^(?:\\d+|@[\\da-f]{${ALIAS_DIGITS}})(?:\\.\\d+)*$`);

export function isId(text: unknown): text is string {
  return typeof text === "string" && ID.test(text);
}

/** What the branches of this `parMap` call it, if not by its id. */
export function aliasFor(id: string): string | undefined {
  if (id.length <= MAX_PLAIN_LENGTH) return undefined;
  return `@${sha256().update(id).digest("hex").slice(0, ALIAS_DIGITS)}`;
}

/** The alias that an id or a branch's name starts with. */
export function aliasIn(id: string): string | undefined {
  return id.startsWith("@") ? id.slice(0, ALIAS_DIGITS + 1) : undefined;
}

/** `4.0.` for `4.0.2`, and nothing for `4`. */
export function branchOf(id: string): string {
  return id.slice(0, id.lastIndexOf(".") + 1);
}

export function numberOf(id: string): number {
  return Number(id.slice(id.lastIndexOf(".") + 1));
}

/** The id of the `parMap` that an operation is in, if any. */
export function parentOf(id: string, aliases: Aliases): string | undefined {
  const branch = branchOf(id);
  if (branch === "") return undefined;
  const parent = branch.slice(0, branch.lastIndexOf(".", branch.length - 2));
  return aliases.get(parent) ?? parent;
}

/** For an id or a branch's name that is spelled out, as in version 1. Adds to `aliases`. */
export function withAliases(id: string, aliases: Map<string, string>): string {
  if (id.length <= MAX_PLAIN_LENGTH) return id;
  const parts = id.split(".");
  let short = parts[0]!;
  for (let at = 1; at + 1 < parts.length; at += 2) {
    const alias = aliasFor(short);
    if (alias) aliases.set(alias, short);
    short = `${alias ?? short}.${parts[at]}.${parts[at + 1]}`;
  }
  return short;
}

export function spelledOut(id: string, aliases: Aliases): string {
  let start = id;
  let rest = "";
  for (let alias = aliasIn(start); alias; alias = aliasIn(start)) {
    rest = start.slice(alias.length) + rest;
    start = aliases.get(alias)!;
  }
  return start + rest;
}

export function compareIds(a: string, b: string): number {
  const [left, right] = [a.split("."), b.split(".")];
  const index = left.findIndex((part, at) => part !== right[at]);
  return index < 0 ? left.length - right.length : Number(left[index]) - Number(right[index] ?? -1);
}
