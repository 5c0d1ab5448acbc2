import type { Command } from "commander";
import { BUILTIN_TYPES } from "../../../language/check/builtin-types.js";
import type { CheckedModule, ExportedName } from "../../../language/check/module.js";
import { showSignature, showType } from "../../../language/check/show-type.js";
import { named, type TypeDefinition } from "../../../language/check/types.js";
import type { Declaration, FunctionDeclaration, Module } from "../../../language/syntax/ast.js";
import { StandardLibrary } from "../../../runtime/modules/standard-library.js";
import { spanText, type Span } from "../../../support/source.js";
import { didYouMean, listNames } from "../../../support/words.js";
import { Refusal } from "../invocation.js";

export function addDocsCommand(cli: Command): void {
  cli
    .command("docs")
    .description("print the standard library's reference")
    .argument(
      "[name]",
      "one module, such as std/list, or one function or type, such as map or list.map",
    )
    .addHelpText("after", "\nExample:\n  aifx docs std/list")
    .action((name?: string) => {
      process.stdout.write(reference(new StandardLibrary(), name));
    });
}

function reference(library: StandardLibrary, name: string | undefined): string {
  if (name === undefined) return libraryReference(library);
  if (library.ids.includes(moduleId(name))) return moduleReference(library, moduleId(name));
  const [, qualifier, member = name] = /^(.+)\.([^.]+)$/.exec(name) ?? [];
  const exportsOf = (each: string): readonly ExportedName[] =>
    library.findExports(each).filter(({ module }) => !qualifier || module === moduleId(qualifier));
  const found = exportsOf(member);
  if (found.length > 0)
    return found
      .map(({ module, importName }) => moduleReference(library, module, importName))
      .join("\n");
  const hint =
    didYouMean(
      member,
      library.exportedNames.filter((each) => exportsOf(each).length > 0),
    ) ??
    didYouMean(moduleId(name), library.ids) ??
    `its modules are ${listNames(library.ids, "and", Infinity)}`;
  throw new Refusal(`the standard library has no \`${name}\`; ${hint}`);
}

function moduleId(name: string): string {
  return name.startsWith("std/") ? name : `std/${name}`;
}

// The standard library's reference, as Markdown, from the doc comments in its source.

const DOC_MARK = "--- ";

function libraryReference(library: StandardLibrary): string {
  const heading =
    "# The standard library\n\n`aifx docs` prints this page, and `aifx docs std/list` one module of it.\n";
  const contents = library.ids.map(
    (id) =>
      `- [\`${id}\`](#${id.replaceAll("/", "")}): ${firstSentence(introOf(library.syntax(id)))}`,
  );
  return [
    heading,
    `${contents.join("\n")}\n`,
    ...library.ids.map((id) => moduleReference(library, id)),
  ].join("\n");
}

/** With `only`, just the entries of that name. */
function moduleReference(library: StandardLibrary, id: string, only?: string): string {
  const syntax = library.syntax(id);
  const module = library.load(id)!;
  const isWanted = (name: string): boolean => only === undefined || name === only;
  const builtIn = BUILTIN_TYPES.filter((type) => type.module === id && isWanted(type.name));
  const entries = [
    ...builtIn.map((type) => entry(builtinDeclaration(type), type.doc)),
    ...syntax.declarations.flatMap((each) =>
      "exported" in each && each.exported && isWanted(each.name.text)
        ? [entry(declarationText(each, module), each.doc)]
        : [],
    ),
  ];
  const intro = only === undefined ? introOf(syntax) : "";
  return [
    `## \`${id}\`\n`,
    ...(intro ? [`${intro}\n`] : []),
    "```ai reference",
    entries.join("\n\n"),
    "```\n",
  ].join("\n");
}

function entry(declaration: string, doc = ""): string {
  return [
    ...doc
      .split("\n")
      .filter(Boolean)
      .map((line) => DOC_MARK + line),
    declaration,
  ].join("\n");
}

/** The doc comment above `module`. */
function introOf({ comments, name }: Module): string {
  const above = comments.filter(({ end }) => name && end <= name.span.start).map(spanText);
  return above
    .filter((line) => line.startsWith(DOC_MARK))
    .map((line) => line.slice(DOC_MARK.length))
    .join("\n");
}

function firstSentence(text: string): string {
  return text.replaceAll("\n", " ").split(/(?<=\.) /)[0]!;
}

function declarationText(declaration: Declaration, module: CheckedModule): string {
  if (declaration.kind === "function") return signatureText(declaration, module);
  return spanText(declaration.span).replace(/^export /, "");
}

function signatureText(
  { name, result, effects, parameters, span }: FunctionDeclaration,
  module: CheckedModule,
): string {
  if (!result || parameters.some(({ type }) => !type)) {
    return showSignature(module.globals.get(name.text)!);
  }
  // An empty row only tells the runtime from a native, which is nothing to the caller.
  const last: Span = effects?.entries.length ? effects.span : result.span;
  return `func ${span.source.text.slice(name.span.start, last.end)}`;
}

function builtinDeclaration(type: TypeDefinition): string {
  const head = `type ${showType(named(type, ...type.parameters.filter((each) => each.kind === "variable")))}`;
  if (type.kind !== "variant") return head;
  const constructors = type.constructors.map(({ name, fields }) =>
    fields.length === 0
      ? name
      : `${name}(${fields.map((field) => showType(field.type)).join(", ")})`,
  );
  return [`${head} =`, ...constructors].join("\n  | ");
}
