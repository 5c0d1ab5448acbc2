/** Names that clash, or mean nothing here: a missing import, a slip, or a habit from elsewhere. */
import type { Diagnostic } from "../../../support/diagnostic.js";
import type { Span } from "../../../support/source.js";
import { didYouMean, listNames } from "../../../support/words.js";
import type { Import, Name } from "../../syntax/ast.js";
import type {
  CheckedModule,
  ExportedName,
  ModuleEnvironment,
  NamedValue,
  NameScope,
} from "../module.js";
import { expand } from "../type-structure.js";
import { STRING, type Constructor, type Type, type TypeDefinition } from "../types.js";
import type { Mistake } from "./mismatch.js";

/** From help to the names that it is for, turned round. */
function byName(table: Readonly<Record<string, readonly string[]>>): ReadonlyMap<string, string> {
  return new Map(
    Object.entries(table).flatMap(([help, names]) => names.map((name) => [name, help])),
  );
}

const VALUE_HABITS = byName({
  "a value that may be absent is an `Option`: `None` or `Some(x)`": [
    "null",
    "nil",
    "undefined",
    "Nothing",
  ],
  "write `Some(x)`": ["Just"],
  "write `Ok(x)` or `Err(e)`": ["Left", "Right", "Error"],
  "write `true`": ["True", "otherwise"],
  "write `false`": ["False"],
  "print with `println(text)`": ["console", "puts", "putStrLn", "print_endline"],
  'print with `println("${value}")`': ["printf"],
  'put values into a string with `"${value}"`': ["format", "sprintf"],
  "turn a value into text with `show(value)`": ["str", "toString", "to_string"],
  "use `encode` and `decode`: `import std/json (encode, decode)`": ["JSON"],
  "import what you need from `std/math`": ["Math"],
  "`result` names a function's value only inside `ensures { … }`": ["result"],
  "take a tuple apart with `let (a, b) = pair`": ["fst", "snd"],
  "write `xs == []`": ["isEmpty"],
  "join lists with `xs ++ ys`, or add to the end with `xs ++ [x]`": ["append", "push"],
  'a failure is a value: return `Err("why")`': ["error", "panic", "failwith"],
  "in a `test`, write the condition by itself; in a function, use `requires { … }`": ["assert"],
});

const TYPE_HABITS = byName({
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
});

/** The standard library's name for a function or a method that other languages have. */
const STANDARD_NAMES: ReadonlyMap<string, readonly string[]> = new Map([
  ["reduce", ["foldl"]],
  ["fold", ["foldl"]],
  ["foldLeft", ["foldl"]],
  ["fold_left", ["foldl"]],
  ["foldRight", ["foldr"]],
  ["concatMap", ["flatMap"]],
  ["elem", ["member"]],
  ["contains", ["contains", "member"]],
  ["abs", ["abs_Int", "abs_Float"]],
  ["min", ["minInt"]],
  ["max", ["maxInt"]],
  ["int", ["floatToInt", "stringToInt"]],
  ["float", ["intToFloat", "stringToFloat"]],
  ["fromIntegral", ["intToFloat"]],
  ["parseInt", ["stringToInt"]],
  ["parseFloat", ["stringToFloat"]],
  ["unwrap", ["unwrap", "getOrElse"]],
  ["unwrap_or", ["getOrElse"]],
  ["fromMaybe", ["getOrElse"]],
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

function explainUnknownValue(
  name: string,
  scope: NameScope,
  environment: ModuleEnvironment,
): Pick<Diagnostic, "related" | "note" | "help"> {
  const known = VALUE_HABITS.get(name) ?? importHelp(name, environment);
  const unfinished = scope.defining.findLast(({ text }) => text === name);
  const ended = scope.ended.get(name);
  const help = known ?? standardNameHelp(name, environment) ?? didYouMean(name, scope.valueNames());
  // In `let words = words(text)`, it is the import that is missing.
  if (unfinished && !known) {
    return {
      note: "a `let` can't see its own name; a function that calls itself needs `letrec`.",
      help,
    };
  }
  if (!ended) return { help };
  const related = [{ span: ended.span, message: `this \`${name}\` is out of scope by then` }];
  const note =
    "a name ends with its block, arm or lambda, and `let x = e in body` ends with `body`; `let x = e;` lasts to the end of the block.";
  return { related, note, help: known };
}

/** For a name that is not among those that a module has `exported`. */
function missingExportHelp(
  name: string,
  exported: readonly string[],
  environment: ModuleEnvironment,
): string | undefined {
  const ours = STANDARD_NAMES.get(name)?.filter((each) => exported.includes(each)) ?? [];
  if (ours.length > 0) return `use ${listNames(ours, "or")}`;
  return didYouMean(name, exported) ?? importHelp(name, environment) ?? VALUE_HABITS.get(name);
}

function standardNameHelp(name: string, environment: ModuleEnvironment): string | undefined {
  const found = (STANDARD_NAMES.get(name) ?? []).flatMap((ours) => environment.findExports(ours));
  if (found.length === 0) return undefined;
  return `it has another name here: ${listNames(found.map(importLine), "or")}`;
}

function typeAsValueHelp(type: TypeDefinition): string | undefined {
  if (type.kind === "alias")
    return "an alias has no constructor: write the value itself, such as `{name: value}`";
  const first = type.kind === "variant" ? type.constructors[0] : undefined;
  return first && `write a constructor by itself, such as \`${first.name}\``;
}

export function typeHabitHelp(name: string): string | undefined {
  const ours = TYPE_HABITS.get(name);
  return ours && `write ${ours}`;
}

function importHelp(name: string, environment: ModuleEnvironment): string | undefined {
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

export function homeOf(written: Type): MethodUse["home"] {
  const type = expand(written);
  if (type.kind === "list") return { module: "std/list", typeStart: "[" };
  if (type === STRING) return { module: "std/string", typeStart: "string" };
  if (type.kind !== "named") return undefined;
  return { module: type.definition.module, typeStart: type.definition.name };
}

/** Rewrites `xs.map(f)` as `map(f, xs)`. */
export function methodHelp(use: MethodUse, environment: ModuleEnvironment): string {
  const { method, receiver, home } = use;
  if (method === "toString") return `write \`show(${receiver})\``;
  if (home?.module === "std/list" && (method === "push" || method === "append")) {
    return `lists never change; make a longer one with \`${receiver} ++ [${use.arguments.join(", ")}]\``;
  }
  const isReceiver = ({ type }: { type: string }): boolean =>
    home !== undefined && type.startsWith(home.typeStart);
  const found = (STANDARD_NAMES.get(method) ?? [method])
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

export function ambiguousName(name: Name, meanings: readonly NamedValue[]): Mistake {
  const owners = meanings.flatMap((each) => (each.kind === "constructor" ? [each.owner.name] : []));
  const message = `\`${name.text}\` is a constructor of ${listNames(owners)}`;
  const help = `import the one that you mean by name, or write \`Module.${name.text}\``;
  return { code: "ambiguous-name", message, span: name.span, help };
}

export function unknownName(name: Name, scope: NameScope, environment: ModuleEnvironment): Mistake {
  const type = scope.types.get(name.text);
  return {
    code: "unknown-name",
    message: `\`${name.text}\` is ${type ? "a type, not a value" : "not defined"}`,
    span: name.span,
    ...(type
      ? { help: typeAsValueHelp(type) }
      : explainUnknownValue(name.text, scope, environment)),
  };
}

export function unknownType(
  { text, span }: Name,
  known: readonly string[],
  mayBeParameter: boolean,
  environment: ModuleEnvironment,
): Mistake {
  return {
    code: "unknown-type",
    message: `there is no type \`${text}\``,
    span,
    help: mayBeParameter
      ? `to make it a parameter, list it after the name of the type: \`[${text}]\``
      : (typeHabitHelp(text) ?? importHelp(text, environment) ?? didYouMean(text, known)),
  };
}

export function aliasTaken(name: string, earlier: CheckedModule, { alias, path }: Import): Mistake {
  const message = `\`${name}\` already stands for \`${earlier.id}\``;
  const help = `choose another name: \`import ${path.text} as Other\``;
  return { code: "duplicate-import", message, span: (alias ?? path).span, help };
}

export function importedTwice(name: Name, local: Name, earlier: Name): Mistake {
  const message = `\`${local.text}\` is imported twice, with different meanings`;
  const related = [{ span: earlier.span, message: "first imported here" }];
  const help = `rename one of them: \`${name.text} as ${local.text}2\``;
  return { code: "duplicate-import", message, span: local.span, related, help };
}

export function notExported(
  module: CheckedModule,
  { text, span }: Name,
  environment: ModuleEnvironment,
): Mistake {
  const hidden = module.globals.get(text) ?? module.types.get(text);
  const exported = [...new Set([...module.exports.values.keys(), ...module.exports.types.keys()])];
  if (hidden && !module.id.startsWith("std/")) {
    return {
      code: "not-exported",
      message: `\`${module.id}\` doesn't export \`${text}\``,
      span,
      related: hidden.span && [{ span: hidden.span, message: "it is private" }],
      help: "write `export` before its declaration",
    };
  }
  const help = missingExportHelp(text, exported, environment);
  const message = `\`${module.id}\` has no \`${text}\``;
  const note = help ? undefined : `it exports ${listNames(exported) || "nothing"}.`;
  return { code: "not-exported", message, span, note, help };
}

export function unknownModule(alias: Name, known: Iterable<string>): Mistake {
  const message = `no module is imported as \`${alias.text}\``;
  const help = didYouMean(alias.text, known) ?? `add \`import … as ${alias.text}\``;
  return { code: "unknown-module", message, span: alias.span, help };
}

export function sharedConstructorName(
  name: string,
  span: Span,
  owner: TypeDefinition,
  earlier: Constructor,
): Mistake {
  const message = `\`${name}\` is also a constructor of \`${earlier.owner.name}\``;
  const note = `where no type is expected, \`${name}\` means the one of \`${owner.name}\`.`;
  return { code: "shadowed-name", message, span, note };
}

export function definedTwice(text: string, span: Span, first: Span): Mistake {
  const message = `\`${text}\` is defined twice`;
  const related = [{ span: first, message: "first defined here" }];
  const help = "rename or remove one of them";
  return { code: "duplicate-definition", message, span, related, help };
}

export function hiddenImport(text: string, span: Span, hidden: Name): Mistake {
  const message = `this \`${text}\` hides the imported one`;
  const related = [{ span: hidden.span, message: "imported here" }];
  const help = `remove the import, or rename it: \`${text} as other\``;
  return { code: "shadowed-name", message, span, related, help };
}
