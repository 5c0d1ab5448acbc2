import { spanText } from "../../support/source.js";
import type { Module } from "../syntax/ast.js";

const PLACES = new Set(["span", "operatorSpan", "comments"]);

/** Whether two modules differ only in where things are. Doc comments are part of the tree. */
export function sameTree(before: Module, after: Module): boolean {
  const pending: [unknown, unknown][] = [[before, after]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [left, right] = pair;
    if (!isObject(left) || !isObject(right)) {
      if (!Object.is(left, right)) return false;
      continue;
    }
    const keys = Object.keys(left);
    if (keys.length !== Object.keys(right).length) return false;
    for (const key of keys) if (!PLACES.has(key)) pending.push([left[key], right[key]]);
  }
  return true;
}

export function sameComments({ comments: before }: Module, { comments: after }: Module): boolean {
  return (
    before.length === after.length &&
    before.every((each, index) => spanText(each).trimEnd() === spanText(after[index]!).trimEnd())
  );
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}
