/** The functions that text/template predefines. */
import type { Work } from "../../../support/work.js";
import { escapeHtml, escapeUrl } from "../escapes.js";
import {
  compareText,
  expected,
  fail,
  holdList,
  integerOf,
  isNumber,
  isTrue,
  joinText,
  kindOf,
  Missing,
  numberOf,
  present,
  stringOf,
  type Value,
} from "../values.js";
import { show, sprintf } from "./format.js";

/** Arguments are worked out on demand, as `and` and `or` stop early. */
export type GoFunction = (args: readonly (() => Value)[], work: Work) => Value;

type Definition = readonly [least: number, most: number, run: GoFunction];

/** A name that `standsAlone`, with nothing given to it, may have been meant as a variable. */
export function findFunction(name: string, standsAlone: boolean): GoFunction {
  if (!Object.hasOwn(FUNCTIONS, name)) {
    const hint = standsAlone ? `; a variable is written \`.${name}\`` : "";
    fail(`the function \`${name}\` is not supported${hint}`);
  }
  const [least, most, run] = FUNCTIONS[name]!;
  return (args, work) => {
    if (args.length >= least && args.length <= most) return run(args, work);
    return fail(`\`${name}\` has too ${args.length < least ? "few" : "many"} arguments`);
  };
}

/** Only `index` gives a missing value, which is how a template asks whether a field is there. */
export function holds(value: Value): boolean {
  return !(value instanceof Missing) && isTrue(value);
}

function eager(run: (values: Value[], work: Work) => Value): GoFunction {
  return (args, work) =>
    run(
      args.map((argument) => present(argument())),
      work,
    );
}

function firstThatIs(truth: boolean): GoFunction {
  return (args) => {
    let value: Value = null;
    for (const argument of args) if (holds((value = argument())) === truth) break;
    return value;
  };
}

function order(left: Value, right: Value, work: Work): number {
  if (typeof left === "string" && typeof right === "string") return compareText(left, right, work);
  if (isNumber(left) && isNumber(right)) return numberOf(left) - numberOf(right);
  return fail(`can't compare ${kindOf(left)} with ${kindOf(right)}`);
}

function equal(left: Value, right: Value, work: Work): boolean {
  const areBooleans = typeof left === "boolean" && typeof right === "boolean";
  if (areBooleans || left === null || right === null) return left === right;
  return order(left, right, work) === 0;
}

function ordering(test: (difference: number) => boolean): Definition {
  return [2, 2, eager(([left, right], work) => test(order(left!, right!, work)))];
}

/** Go measures and cuts strings in bytes. */
function bytesOf(text: string, work: Work): Uint8Array {
  work.holdText(text.length);
  return new TextEncoder().encode(text);
}

function length([value]: Value[], work: Work): Value {
  if (typeof value === "string") return bytesOf(value, work).length;
  if (value instanceof Map) return value.size;
  return Array.isArray(value) ? value.length : expected("a list, a record or a string", value!);
}

function index([first, ...keys]: Value[], work: Work): Value {
  return keys.reduce((given: Value, key) => {
    const owner = typeof given === "string" ? bytesOf(given, work) : present(given);
    if (owner instanceof Map) {
      const name = stringOf(key);
      return owner.has(name) ? owner.get(name)! : new Missing(`the field \`${name}\``, name, owner);
    }
    if (!Array.isArray(owner) && !(owner instanceof Uint8Array)) return expected("a list", given);
    const item = owner[integerOf(key)];
    return item === undefined ? fail(`the index ${integerOf(key)} is out of range`) : item;
  }, first!);
}

function slice([value, ...bounds]: Value[], work: Work): Value {
  const owner = typeof value === "string" ? bytesOf(value, work) : value!;
  if (!Array.isArray(owner) && !(owner instanceof Uint8Array)) return expected("a list", owner);
  const [start = 0, end = owner.length] = bounds.map(integerOf);
  if (start < 0 || start > end || end > owner.length) fail("the slice is out of range");
  holdList(end - start, work);
  if (Array.isArray(owner)) return owner.slice(start, end);
  const isInside = (at: number): boolean => ((owner[at] ?? 0) & 0xc0) === 0x80;
  if (isInside(start) || isInside(end)) fail("the slice cuts a character in two");
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(owner.subarray(start, end));
}

/** A space goes between two values if neither is a string. */
function print(values: Value[], work: Work): string {
  const parts = values.map((value, at) => {
    const isSpaced = at > 0 && typeof value !== "string" && typeof values[at - 1] !== "string";
    return (isSpaced ? " " : "") + show(value, work);
  });
  return joinText(parts, "", work);
}

function println(values: Value[], work: Work): string {
  const parts = values.map((value) => show(value, work));
  return `${joinText(parts, " ", work)}\n`;
}

function escaping(escape: (text: string, work: Work) => string): Definition {
  const run = eager((values, work) => {
    const text = print(values, work);
    holdList(3 * text.length, work);
    return escape(text, work);
  });
  return [0, Infinity, run];
}

const FUNCTIONS: Readonly<Record<string, Definition>> = {
  and: [1, Infinity, firstThatIs(false)],
  or: [1, Infinity, firstThatIs(true)],
  not: [1, 1, ([value]) => !holds(value!())],
  eq: [
    2,
    Infinity,
    eager(([left, ...rest], work) => rest.some((each) => equal(left!, each, work))),
  ],
  ne: [2, 2, eager(([left, right], work) => !equal(left!, right!, work))],
  lt: ordering((difference) => difference < 0),
  le: ordering((difference) => difference <= 0),
  gt: ordering((difference) => difference > 0),
  ge: ordering((difference) => difference >= 0),
  len: [1, 1, eager(length)],
  index: [1, Infinity, eager(index)],
  slice: [1, 3, eager(slice)],
  print: [0, Infinity, eager(print)],
  println: [0, Infinity, eager(println)],
  printf: [1, Infinity, eager(([format, ...rest], work) => sprintf(stringOf(format!), rest, work))],
  html: escaping(escapeHtml),
  urlquery: escaping((text) => escapeUrl(text).replaceAll("%20", "+")),
};
