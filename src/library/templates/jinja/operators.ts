/** Python's operators. */
import { indexOfText } from "../../../support/search.js";
import type { Work } from "../../../support/work.js";
import { formatPercent, isTuple, str, tuple } from "../python/formatting.js";
import {
  charactersOf,
  compareText,
  exactInteger,
  expected,
  fail,
  Float,
  holdList,
  integerOf,
  isNumber,
  joinText,
  kindOf,
  plainNumber,
  present,
  repeatText,
  stringOf,
  type Datum,
} from "../values.js";

const isNumeric = (value: Datum): boolean => isNumber(value) || typeof value === "boolean";
const like = (model: Datum[], items: Datum[]): Datum[] => (isTuple(model) ? tuple(items) : items);

export function itemsOf(value: Datum, work: Work): Datum[] {
  if (typeof value === "string") return charactersOf(value, work);
  if (value instanceof Map) {
    holdList(value.size, work);
    return [...value.keys()];
  }
  return Array.isArray(value) ? value : expected("a list", value);
}

/** A field, or an item by its position from either end. */
export function memberOf(owner: Datum, key: Datum, work: Work): Datum | undefined {
  present(key);
  if (present(owner) instanceof Map) return (owner as Map<Datum, Datum>).get(key);
  const isSequence = typeof owner === "string" || Array.isArray(owner);
  return isSequence && typeof key === "number" ? itemsOf(owner, work).at(key) : undefined;
}

export function slice(owner: Datum, bounds: readonly Datum[], work: Work): Datum {
  if (owner instanceof Map) expected("a list or a string", owner);
  const items = itemsOf(owner, work);
  const [from, to, step = 1] = bounds.map((each) => (each === null ? undefined : integerOf(each)));
  if (step === 0) fail("a slice's step can't be 0");
  const [lowest, highest] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const place = (bound: number): number =>
    Math.min(Math.max(bound < 0 ? bound + items.length : bound, lowest), highest);
  const start = from === undefined ? (step > 0 ? lowest : highest) : place(from);
  const end = to === undefined ? (step > 0 ? highest : lowest) : place(to);
  const length = Math.max(Math.ceil((end - start) / step), 0);
  holdList(length, work);
  const picked = Array.from({ length }, (_, index) => items[start + index * step]!);
  return typeof owner === "string" ? (picked as string[]).join("") : like(items, picked);
}

export function equal(left: Datum, right: Datum, work: Work): boolean {
  work.step();
  if (isNumeric(present(left)) && isNumeric(present(right))) {
    return plainNumber(left) === plainNumber(right);
  }
  if (typeof left === "string") work.scan(left.length);
  if (left === present(right)) return true;
  if (Array.isArray(left) && Array.isArray(right)) {
    if (left.length !== right.length || isTuple(left) !== isTuple(right)) return false;
    return left.every((item, index) => equal(item, right[index]!, work));
  }
  if (!(left instanceof Map && right instanceof Map) || left.size !== right.size) return false;
  return [...left].every(([key, field]) => right.has(key) && equal(field, right.get(key)!, work));
}

export function order(left: Datum, right: Datum, work: Work): number {
  work.step();
  if (isNumeric(left) && isNumeric(right)) {
    return plainNumber(left) === plainNumber(right) ? 0 : plainNumber(left) - plainNumber(right);
  }
  if (typeof left === "string" && typeof right === "string") return compareText(left, right, work);
  if (!Array.isArray(left) || !Array.isArray(right)) {
    return fail(`can't compare ${kindOf(left)} with ${kindOf(right)}`);
  }
  const at = left.findIndex(
    (item, index) => index < right.length && !equal(item, right[index]!, work),
  );
  return at < 0 ? left.length - right.length : order(left[at]!, right[at]!, work);
}

export function compare(operator: string, left: Datum, right: Datum, work: Work): boolean {
  switch (operator) {
    case "==":
    case "!=":
      return equal(left, right, work) === (operator === "==");
    case "in":
    case "not in":
      return contains(right, present(left), work) === (operator === "in");
    case "<":
      return order(left, right, work) < 0;
    case "<=":
      return order(left, right, work) <= 0;
    case ">":
      return order(left, right, work) > 0;
    default:
      return order(left, right, work) >= 0;
  }
}

function contains(whole: Datum, part: Datum, work: Work): boolean {
  if (whole instanceof Map) return typeof part === "string" && whole.has(part);
  if (typeof whole !== "string")
    return itemsOf(whole, work).some((item) => equal(item, part, work));
  work.scan(whole.length);
  return indexOfText(whole, stringOf(part)) >= 0;
}

export function arithmetic(operator: string, left: Datum, right: Datum, work: Work): Datum {
  if (operator === "~") return joinText([str(left, work), str(right, work)], "", work);
  if (isNumeric(left) && isNumeric(right)) {
    const result = calculate(operator, plainNumber(left), plainNumber(right));
    const isFraction = operator === "/" || (operator === "**" && plainNumber(right) < 0);
    const isFloat = isFraction || left instanceof Float || right instanceof Float;
    return isFloat ? new Float(result) : exactInteger(result);
  }
  if (operator === "%" && typeof left === "string") return formatPercent(left, right, work);
  if (operator === "+" && typeof left === "string" && typeof right === "string") {
    return joinText([left, right], "", work);
  }
  if (operator === "+" && Array.isArray(left) && Array.isArray(right)) {
    holdList(left.length + right.length, work);
    return like(left, [...left, ...right]);
  }
  const [repeated, times] = typeof left === "number" ? [right, left] : [left, right];
  if (operator === "*" && typeof times === "number") {
    if (typeof repeated === "string") return repeatText(repeated, times, work);
    if (Array.isArray(repeated)) {
      const length = repeated.length * Math.max(times, 0);
      holdList(length, work);
      const items = Array.from({ length }, (_, index) => repeated[index % repeated.length]!);
      return like(repeated, items);
    }
  }
  return fail(`\`${operator}\` doesn't apply to ${kindOf(left)} and ${kindOf(right)}`);
}

function calculate(operator: string, left: number, right: number): number {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  if (operator === "*") return left * right;
  if (operator === "**") return left ** right;
  if (right === 0) fail("division by zero");
  if (operator === "/") return left / right;
  const rest = left % right;
  const remainder = rest !== 0 && rest < 0 !== right < 0 ? rest + right : rest;
  return operator === "%" ? remainder : Math.round((left - remainder) / right);
}
