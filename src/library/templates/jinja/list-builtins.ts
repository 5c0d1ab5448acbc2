/** The filters that work on lists and records. */
import type { Work } from "../../../support/work.js";
import { repr, str, tuple } from "../python/formatting.js";
import {
  fail,
  FIELD_BYTES,
  fieldsOf,
  holdList,
  integerOf,
  isNumber,
  isTrue,
  joinText,
  lengthOfText,
  Missing,
  plainNumber,
  type Datum,
} from "../values.js";
import { arithmetic, equal, itemsOf, memberOf, order, slice } from "./operators.js";
import { builtin, required, type Builtin, type Builtins, type Call } from "./tree.js";

type Key = (item: Datum) => Datum;

/** The subject's items, with a list of that length charged for. */
export function chargedItems({ subject, work }: Call): Datum[] {
  const items = itemsOf(subject, work);
  holdList(items.length, work);
  return items;
}

/** `path` is like "author.name" or "tags.0". Without one, the item itself. */
export function attributeOf(item: Datum, path: Datum | undefined, work: Work): Datum {
  if (path === undefined || path === null) return item;
  let value = item;
  for (const key of str(path, work).split(".")) {
    work.step();
    const isIndex = /^\d+$/.test(key) && !(value instanceof Map);
    const found = memberOf(value, isIndex ? Number(key) : key, work);
    if (found === undefined) return new Missing(`the field \`${str(path, work)}\``);
    value = found;
  }
  return value;
}

function keyBy(path: Datum | undefined, caseSensitive: Datum | undefined, work: Work): Key {
  return (item) => {
    const value = attributeOf(item, path, work);
    if (typeof value !== "string" || isTrue(caseSensitive ?? false)) return value;
    work.holdText(value.length);
    return value.toLowerCase();
  };
}

function sorted(items: Datum[], key: Key, reverse: Datum | undefined, work: Work): Datum[] {
  const direction = isTrue(reverse ?? false) ? -1 : 1;
  work.hold(FIELD_BYTES * items.length);
  return items
    .map((item) => ({ item, key: key(item) }))
    .sort((left, right) => direction * order(left.key, right.key, work))
    .map(({ item }) => item);
}

function pairsOf({ subject, work }: Call): Datum[] {
  const fields = fieldsOf(subject);
  work.hold(FIELD_BYTES * fields.size);
  work.step(fields.size);
  return [...fields].map(tuple);
}

function itemAt(index: number, name: string): Builtin {
  return builtin("", ({ subject, work }) => {
    const item = itemsOf(subject, work).at(index);
    return item === undefined ? new Missing(`the ${name} item of an empty list`) : item;
  });
}

function extreme(isLargest: boolean): Builtin {
  return builtin("case_sensitive attribute", (call) => {
    const key = keyBy(call.args[1], call.args[0], call.work);
    const [item] = sorted(chargedItems(call), key, isLargest, call.work);
    return item === undefined ? new Missing("the extreme item of an empty list") : item;
  });
}

const length = builtin("", ({ subject, work }) => {
  if (typeof subject === "string") return lengthOfText(subject, work);
  return subject instanceof Map ? subject.size : itemsOf(subject, work).length;
});

export const LIST_FILTERS: Builtins = {
  length,
  count: length,
  first: itemAt(0, "first"),
  last: itemAt(-1, "last"),
  min: extreme(false),
  max: extreme(true),
  list: builtin("", (call) => [...chargedItems(call)]),
  items: builtin("", pairsOf),
  reverse: builtin("", (call) =>
    typeof call.subject === "string"
      ? slice(call.subject, [null, null, -1], call.work)
      : chargedItems(call).toReversed(),
  ),
  join: builtin("d attribute", (call) => {
    const [separator = "", path] = call.args;
    const { work } = call;
    const parts = chargedItems(call).map((item) => str(attributeOf(item, path, work), work));
    return joinText(parts, str(separator, work), work);
  }),
  sum: builtin("attribute start", ({ subject, args: [path, start = 0], work }) =>
    itemsOf(subject, work).reduce((total, item) => {
      work.step();
      return arithmetic("+", total, attributeOf(item, path, work), work);
    }, start),
  ),
  sort: builtin("reverse case_sensitive attribute", (call) => {
    const [reverse, caseSensitive, path] = call.args;
    const paths = typeof path === "string" ? path.split(",") : [path];
    const keys = paths.map((each) => keyBy(each, caseSensitive, call.work));
    const key: Key = (item) => {
      holdList(keys.length, call.work);
      return keys.map((each) => each(item));
    };
    return sorted(chargedItems(call), key, reverse, call.work);
  }),
  dictsort: builtin("case_sensitive by reverse", (call) => {
    const [caseSensitive, by = "key", reverse] = call.args;
    if (by !== "key" && by !== "value") fail('`dictsort` sorts by "key" or "value"');
    const key = keyBy(by === "key" ? 0 : 1, caseSensitive, call.work);
    return sorted(pairsOf(call), key, reverse, call.work);
  }),
  unique: builtin("case_sensitive attribute", (call) => {
    const keyOf = keyBy(call.args[1], call.args[0], call.work);
    const seen = new Set<string | number>();
    return chargedItems(call).filter((item) => {
      const key = keyOf(item);
      const isNumeric = isNumber(key) || typeof key === "boolean";
      const identity = isNumeric ? plainNumber(key) : repr(key, call.work);
      return !seen.has(identity) && seen.add(identity);
    });
  }),
  groupby: builtin("attribute", (call) => {
    const { work } = call;
    const path = required(call.args[0]);
    const key = keyBy(path, false, work);
    const groups: Datum[][] = [];
    for (const item of sorted(chargedItems(call), key, false, work)) {
      const last = groups.at(-1);
      if (last && equal(key(last[0]!), key(item), work)) last.push(item);
      else groups.push([item]);
    }
    return groups.map((items) => tuple([attributeOf(items[0]!, path, work), items]));
  }),
  batch: builtin("linecount fill_with", (call) => {
    const size = integerOf(required(call.args[0]));
    const fill = call.args[1] ?? null;
    if (size < 1) fail("`batch` needs a size of 1 or more");
    const items = chargedItems(call);
    return Array.from({ length: Math.ceil(items.length / size) }, (_, index) => {
      const row = items.slice(index * size, (index + 1) * size);
      holdList(fill === null ? row.length : size, call.work);
      while (fill !== null && row.length < size) row.push(fill);
      return row;
    });
  }),
};
