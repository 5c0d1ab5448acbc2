/** All that a Jinja template can call. */
import { didYouMean } from "../../../support/words.js";
import type { Work } from "../../../support/work.js";
import { roundTo } from "../literals.js";
import { repr } from "../python/formatting.js";
import {
  compareText,
  exactInteger,
  fail,
  FIELD_BYTES,
  fieldsOf,
  Float,
  holdList,
  holdParts,
  integerOf,
  isNumber,
  isTrue,
  joinText,
  Missing,
  plainNumber,
  present,
  repeatText,
  replaceEach,
  stringOf,
  type Datum,
} from "../values.js";
import { attributeOf, chargedItems, LIST_FILTERS } from "./list-builtins.js";
import { arithmetic, compare, memberOf } from "./operators.js";
import { TEXT_FILTERS, TEXT_METHODS } from "./text-builtins.js";
import { builtin, callBuiltin, required, type Builtin, type Builtins, type Call } from "./tree.js";

/** The one value that a template can change. */
export class Namespace extends Map<string, Datum> {}

export type BuiltinKind = "filter" | "test" | "method" | "function";

export function findBuiltin(kind: BuiltinKind, name: string): Builtin {
  const table = { filter: FILTERS, test: TESTS, method: METHODS, function: FUNCTIONS }[kind];
  if (Object.hasOwn(table, name)) return table[name]!;
  const hint = didYouMean(name, Object.keys(table));
  return fail(`the ${kind} \`${name}\` is not supported${hint ? `; ${hint}` : ""}`);
}

/** For `map("upper")` and `select("gt", 3)`: the builtin that the first argument names. */
function named(
  kind: BuiltinKind,
  [first, ...rest]: Call["args"],
  call: Call,
): (item: Datum) => Datum {
  const name = stringOf(required(first));
  const found = { name, builtin: findBuiltin(kind, name) };
  return (item) => callBuiltin(found, item, rest.map(required), call.keywords, call.work);
}

function selecting(keeps: boolean, byAttribute: boolean): Builtin {
  return {
    run: (call) => {
      const path = byAttribute ? required(call.args[0]) : undefined;
      const args = call.args.slice(byAttribute ? 1 : 0);
      const test = args.length > 0 ? named("test", args, call) : isTrue;
      return chargedItems(call).filter(
        (item) => test(attributeOf(item, path, call.work)) === keeps,
      );
    },
  };
}

function map(call: Call): Datum {
  const path = call.keywords.get("attribute");
  if (path === undefined || call.args.length > 0) {
    return chargedItems(call).map(named("filter", call.args, call));
  }
  return chargedItems(call).map((item) => {
    const value = attributeOf(item, path, call.work);
    return value instanceof Missing ? (call.keywords.get("default") ?? value) : value;
  });
}

/** As Python's `float` reads it. */
function readNumber({ subject, work }: Call): number | undefined {
  if (isNumber(subject) || typeof subject === "boolean") return plainNumber(subject);
  if (typeof subject !== "string") return undefined;
  work.scan(subject.length);
  const text = replaceEach(subject.trim(), /(?<=\d)_(?=\d)/g, () => "", work);
  return /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function round({ subject, args: [precision = 0, method = "common"] }: Call): Datum {
  const places = integerOf(precision);
  if (method === "common") return sameKind(subject, roundTo(plainNumber(subject), places));
  if (method !== "ceil" && method !== "floor") fail('`round` takes "common", "ceil" or "floor"');
  return new Float(Math[method](plainNumber(subject) * 10 ** places) / 10 ** places + 0);
}

export function sameKind(model: Datum, value: number): Datum {
  return model instanceof Float ? new Float(value) : exactInteger(value);
}

const orDefault: Builtin = {
  ...builtin("default_value boolean", ({ subject, args: [fallback = "", ifFalse = false] }) =>
    subject instanceof Missing || (isTrue(ifFalse) && !isTrue(subject)) ? fallback : subject,
  ),
  acceptsMissing: true,
};

const FILTERS: Builtins = {
  ...TEXT_FILTERS,
  ...LIST_FILTERS,
  default: orDefault,
  d: orDefault,
  map: { run: map },
  select: selecting(true, false),
  reject: selecting(false, false),
  selectattr: selecting(true, true),
  rejectattr: selecting(false, true),
  abs: builtin("", ({ subject }) => sameKind(subject, Math.abs(plainNumber(subject)))),
  round: builtin("precision method", round),
  int: builtin("default", (call) => {
    const [fallback = 0] = call.args;
    const value = readNumber(call);
    return value === undefined ? fallback : exactInteger(Math.trunc(value));
  }),
  float: builtin("default", (call) => {
    const [fallback = new Float(0)] = call.args;
    const value = readNumber(call);
    return value === undefined ? fallback : new Float(value);
  }),
  tojson: builtin("indent", ({ subject, args: [indent = null], work }) =>
    toJson(subject, indent === null ? undefined : repeatText(" ", integerOf(indent), work), work),
  ),
};

function kindTest(test: (value: Datum) => boolean): Builtin {
  return { ...builtin("", ({ subject }) => test(subject)), acceptsMissing: true };
}

function comparing(operator: string, ...names: string[]): Builtins {
  const test = builtin("other", ({ subject, args, work }) =>
    compare(operator, subject, required(args[0]), work),
  );
  return Object.fromEntries([operator, ...names].map((name) => [name, test]));
}

function leaves({ subject, work }: Call, divisor: Datum, remainder: number): boolean {
  return plainNumber(arithmetic("%", subject, divisor, work)) === remainder;
}

const isIterable = (value: Datum): boolean =>
  typeof value === "string" || Array.isArray(value) || value instanceof Map;

const TESTS: Builtins = {
  defined: kindTest((value) => !(value instanceof Missing)),
  undefined: kindTest((value) => value instanceof Missing),
  none: builtin("", ({ subject }) => subject === null),
  true: kindTest((value) => value === true),
  false: kindTest((value) => value === false),
  boolean: kindTest((value) => typeof value === "boolean"),
  string: kindTest((value) => typeof value === "string"),
  number: kindTest((value) => isNumber(value) || typeof value === "boolean"),
  integer: kindTest((value) => typeof value === "number"),
  float: kindTest((value) => value instanceof Float),
  mapping: kindTest((value) => value instanceof Map),
  sequence: kindTest(isIterable),
  iterable: kindTest(isIterable),
  odd: builtin("", (call) => leaves(call, 2, 1)),
  even: builtin("", (call) => leaves(call, 2, 0)),
  divisibleby: builtin("num", (call) => leaves(call, required(call.args[0]), 0)),
  ...comparing("==", "eq", "equalto"),
  ...comparing("!=", "ne"),
  ...comparing("<", "lt", "lessthan"),
  ...comparing("<=", "le"),
  ...comparing(">", "gt", "greaterthan"),
  ...comparing(">=", "ge"),
  ...comparing("in"),
};

const METHODS: Builtins = {
  ...TEXT_METHODS,
  items: LIST_FILTERS.items!,
  keys: builtin("", (call) => chargedItems({ ...call, subject: fieldsOf(call.subject) })),
  values: builtin("", ({ subject, work }) => {
    holdList(fieldsOf(subject).size, work);
    return [...fieldsOf(subject).values()];
  }),
  get: builtin("key default", ({ subject, args: [key, fallback = null], work }) => {
    const value = memberOf(fieldsOf(subject), required(key), work);
    return value === undefined ? fallback : value;
  }),
  cycle: {
    run: ({ subject, args }) => {
      const index = fieldsOf(subject).get("index0") ?? fail("only `loop` has the method `cycle`");
      return required(args[integerOf(index) % args.length]);
    },
  },
};

function fromKeywords(
  make: new (fields: Iterable<[string, Datum]>) => Map<string, Datum>,
): Builtin {
  return {
    run: ({ args, keywords, work }) => {
      if (args.length > 0) fail("give the fields by name, as in `namespace(total=0)`");
      work.hold(FIELD_BYTES * (keywords.size + 1));
      return new make(keywords);
    },
  };
}

const FUNCTIONS: Builtins = {
  dict: fromKeywords(Map),
  namespace: fromKeywords(Namespace),
  range: builtin("start stop step", ({ args, work }) => {
    const bounds = Array.from(args, (each) => integerOf(required(each)));
    const [start = 0, stop, step = 1] = bounds.length === 1 ? [0, ...bounds] : bounds;
    if (step === 0) fail("the step of `range` can't be 0");
    const length = Math.max(Math.ceil((integerOf(required(stop)) - start) / step), 0);
    holdList(length, work);
    const items = new Array<number>(length);
    for (let index = 0; index < length; index++) items[index] = start + index * step;
    return items;
  }),
};

const PLAIN = /^[\w ,.:-]*$/;

/** Jinja's `tojson`: sorted keys, ASCII only, and safe inside HTML. */
function toJson(given: Datum, indent: string | undefined, work: Work, depth = 0): string {
  const value = present(given);
  work.step();
  if (typeof value === "string") return jsonString(value, work);
  if (value === null || typeof value !== "object") return String(value);
  if (value instanceof Float) {
    return Number.isFinite(value.value) ? repr(value, work) : String(value.value);
  }
  const inner = (part: Datum): string => toJson(part, indent, work, depth + 1);
  if (Array.isArray(value)) holdParts(value.length, work);
  const [opening, closing] = Array.isArray(value) ? "[]" : "{}";
  const parts = Array.isArray(value)
    ? value.map(inner)
    : [...value]
        .sort(([left], [right]) => compareText(left, right, work))
        .map(([key, field]) => `${jsonString(key, work)}: ${inner(field)}`);
  if (indent === undefined || parts.length === 0) {
    return `${opening}${joinText(parts, ", ", work)}${closing}`;
  }
  const margin = `\n${repeatText(indent, depth, work)}`;
  const body = joinText(parts, `,${margin}${indent}`, work);
  return `${opening}${margin}${indent}${body}${margin}${closing}`;
}

function jsonString(text: string, work: Work): string {
  work.holdText(text.length);
  if (PLAIN.test(text)) return `"${text}"`;
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return replaceEach(JSON.stringify(text), /[<>&'\x7f-\uffff]/g, escape, work);
}
