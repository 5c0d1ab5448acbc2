/** Help for a name that means nothing here: a missing import, a slip, or a habit from elsewhere. */
import type { Environment, ExportedName } from "../environment.js";
import { didYouMean } from "../../support/words.js";

const VALUE_HABITS: ReadonlyMap<string, string> = new Map([
  ...["null", "nil", "undefined", "Nothing"].map((name): [string, string] => [
    name,
    "a value that may be absent is an `Option`: `None` or `Some(x)`",
  ]),
  ["Just", "write `Some(x)`"],
  ["True", "write `true`"],
  ["False", "write `false`"],
  ["console", "print with `println(text)`"],
  ["puts", "print with `println(text)`"],
  ["printf", 'print with `println("${value}")`'],
  ["str", "turn a value into text with `show(value)`"],
  ["len", "use `length`: `import std/list (length)` or `import std/string (length)`"],
  ["reduce", "use `foldl(f, start, xs)`: `import std/list (foldl)`"],
  ["JSON", "use `encode` and `decode`: `import std/json (encode, decode)`"],
  ["Math", "import what you need from `std/math`"],
  ["result", "`result` names a function's value only inside `ensures { … }`"],
]);

const TYPE_HABITS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    "`int`": ["Int", "integer", "Integer", "i32", "i64", "u32", "u64", "long"],
    "`float`": ["Float", "double", "Double", "f32", "f64"],
    "`int` or `float`": ["number", "Number"],
    "`string`": ["String", "str", "Text", "char", "Char"],
    "`bool`": ["Bool", "boolean", "Boolean"],
    "`bytes`": ["Bytes"],
    "`()`": ["void", "Unit", "None"],
    "`[a]`": ["Array", "array", "Vec"],
    "`Option[a]`": ["Maybe", "Optional"],
    "`Result[a, e]`": ["Either"],
    "`Map[k, v]`": ["Dict", "dict", "HashMap"],
    "a type variable such as `a`, or `Json`": ["any", "Any", "object"],
  }).flatMap(([ours, theirs]) => theirs.map((name): [string, string] => [name, `write ${ours}`])),
);

/** The standard library's name for a method that other languages have. */
const METHOD_NAMES: ReadonlyMap<string, readonly string[]> = new Map([
  ["reduce", ["foldl"]],
  ["fold", ["foldl"]],
  ["len", ["length"]],
  ["size", ["size", "length"]],
  ["forEach", ["forEachE"]],
  ["includes", ["member", "contains"]],
  ["some", ["any"]],
  ["every", ["all"]],
  ["sort", ["sortBy"]],
  ["strip", ["trim"]],
  ["slice", ["substring", "take"]],
  ["indexOf", ["findIndex", "find"]],
  ["toUpperCase", ["toUpper"]],
  ["upper", ["toUpper"]],
  ["toLowerCase", ["toLower"]],
  ["lower", ["toLower"]],
]);

export function unknownValueHelp(
  name: string,
  inScope: Iterable<string>,
  environment: Environment,
): string | undefined {
  return importHelp(name, environment) ?? VALUE_HABITS.get(name) ?? didYouMean(name, inScope);
}

export function typeHabitHelp(name: string): string | undefined {
  return TYPE_HABITS.get(name);
}

export function importHelp(name: string, environment: Environment): string | undefined {
  const imports = environment.findExports(name).map((found) => `\`${importLine(found)}\``);
  return imports.length > 0 ? `add ${imports.join(" or ")}` : undefined;
}

function importLine({ module, importName }: ExportedName): string {
  return `import ${module} (${importName})`;
}

export interface MethodUse {
  readonly method: string;
  readonly receiver: string;
  /** The module of functions for the receiver's type, and how that type starts when written. */
  readonly home?: { readonly module: string; readonly typeStart: string };
  readonly arguments: readonly string[];
}

/** Rewrites `xs.map(f)` as `map(f, xs)`. */
export function methodHelp(use: MethodUse, environment: Environment): string {
  const { method, receiver, home } = use;
  if (method === "toString") return `write \`show(${receiver})\``;
  if (home?.module === "std/list" && (method === "push" || method === "append")) {
    return `lists never change; make a longer one with \`${receiver} ++ [${use.arguments.join(", ")}]\``;
  }
  const isReceiver = ({ type }: { type: string }): boolean =>
    home !== undefined && type.startsWith(home.typeStart);
  const found = (METHOD_NAMES.get(method) ?? [method])
    .flatMap((name) => environment.findExports(name))
    .filter((each) => each.module === home?.module || each.parameters?.some(isReceiver));
  const best = found.find((each) => each.module === home?.module) ?? found[0];
  if (!best?.parameters) {
    return `call a function with the value as an argument: \`${method}(${[receiver, ...use.arguments].join(", ")})\``;
  }
  const position = Math.max(0, best.parameters.findIndex(isReceiver));
  const others = [...use.arguments];
  const written = best.parameters.map(({ name }, index) =>
    index === position ? receiver : (others.shift() ?? name),
  );
  return `write \`${best.importName}(${written.join(", ")})\`, with \`${importLine(best)}\``;
}
