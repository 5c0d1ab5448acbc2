/**
 * Completion. The word at the cursor is replaced by a name that nothing defines, its line is mended
 * so that it parses, and the checker then says what the name could have meant there.
 */
import type { TextDocument } from "vscode-languageserver-textdocument";
import { CompletionItemKind as Kind } from "vscode-languageserver/node";
import type { CompletionItem, Position } from "vscode-languageserver/node";
import { PRIMITIVES } from "../../language/check/declare/annotations.js";
import type { Exports, NamedValue, NameScope } from "../../language/check/module.js";
import { expand } from "../../language/check/type-structure.js";
import type { TypeDefinition } from "../../language/check/types.js";
import { parseModule, startsToken } from "../../language/syntax/index.js";
import { RESERVED_WORDS } from "../../language/syntax/tokens.js";
import { Source } from "../../support/source.js";
import { AI_MODES, STANDARD_EFFECTS } from "../../support/standard-effects.js";
import { describeType, describeValue, fieldDescriptions, type Description } from "./describe.js";
import { importEdit } from "./diagnostics.js";
import { offsetOf, rangeOf, wordAt } from "./positions.js";
import type { Analysis, Workspace } from "./workspace.js";

const PROBE = "nameAtTheCursor";

export async function complete(
  workspace: Workspace,
  document: TextDocument,
  position: Position,
): Promise<CompletionItem[]> {
  const source = new Source("", document.getText());
  const cursor = offsetOf(source, position);
  const line = source.text.slice(source.lineSpan(position.line + 1).start, cursor);

  const path = /^\s*import\s+(\S*)$/.exec(line)?.[1];
  if (path !== undefined) {
    const range = rangeOf({ source, start: cursor - path.length, end: cursor });
    const ids = path.startsWith(".")
      ? workspace.modulesBeside(document.uri, path)
      : workspace.library.ids;
    return ids.map((id) => ({
      label: id,
      kind: Kind.Module,
      textEdit: { range, newText: id },
    }));
  }
  if (/\[mode=[\w-]*$/.test(line))
    return AI_MODES.map((label) => ({ label, kind: Kind.EnumMember }));
  if (/!\s*\{[^}]*$/.test(line))
    return STANDARD_EFFECTS.map((label) => ({ label, kind: Kind.Event }));

  const { start, end } = wordAt(source, position);
  const [before, after] = [source.text.slice(0, start) + PROBE, source.text.slice(end)];
  const probed = mendLine(before + after, before.length);
  if (!startsToken(new Source("", probed), start)) return [];
  let values: Map<string, NamedValue> | undefined;
  const { module, mentions } = await workspace.analyse(document.uri, probed, (span, mention) => {
    if (mention.kind === "scope" && span.start === start) values = valuesIn(mention.scope);
  });

  const syntax = parseModule(new Source("", probed)).module;
  const inImport = syntax.imports.find(({ span }) => span.start < start && start < span.end);
  for (const { span, mention } of mentions) {
    const isOwner = inImport ? span.start === inImport.path.span.start : span.end === start - 1;
    if (mention.kind === "module" && isOwner && (inImport ?? probed[start - 1] === "."))
      return exportItems(mention.module.exports);
    if (mention.kind === "field" && span.start === start) return fieldItems(mentions, start);
  }
  if (!module || inImport || probed[start - 1] === ".") return [];

  const { scope } = module;
  const bound = mentions.find(({ span }) => span.start === start)?.mention;
  // A name is being made up; but in a pattern, it may be the start of a constructor.
  if (bound?.kind === "value") return bound.value.kind === "local" ? constructorItems(scope) : [];

  const types = [...scope.types].map(([name, type]) => typeItem(name, type));
  const own: CompletionItem[] = [
    ...(values
      ? [...values].map(([name, value]) => valueItem(name, value))
      : [...types, ...[...PRIMITIVES.keys()].map((label) => ({ label, kind: Kind.Class }))]),
    ...[...scope.modules.keys()].map((label) => ({ label, kind: Kind.Module })),
    ...[...RESERVED_WORDS.keys()].map((label) => ({ label, kind: Kind.Keyword })),
  ];
  // A name alone in braces parses as a block, but may be the first field of a record.
  if (source.text.slice(0, start).trimEnd().endsWith("{")) {
    const asRecord = await workspace.analyse(
      document.uri,
      mendLine(`${before}: 0${after}`, before.length + ": 0".length),
    );
    own.unshift(...fieldItems(asRecord.mentions, start));
  }
  return [...own, ...importItems(workspace, source, new Set(own.map(({ label }) => label)))];
}

function fieldItems(mentions: Analysis["mentions"], start: number): CompletionItem[] {
  const mention = mentions.find(({ span }) => span.start === start)?.mention;
  if (mention?.kind !== "field") return [];
  return [...fieldDescriptions(mention.record)]
    .filter(([name]) => name !== PROBE)
    .map(([name, description]) => item(name, Kind.Field, description));
}

function constructorItems(scope: NameScope): CompletionItem[] {
  return [...valuesIn(scope)]
    .filter(([, value]) => value.kind === "constructor")
    .map(([name, value]) => valueItem(name, value));
}

function valuesIn(scope: NameScope): Map<string, NamedValue> {
  return new Map(scope.valueNames().map((name) => [name, scope.lookUp(name)[0]!]));
}

function valueItem(name: string, value: NamedValue): CompletionItem {
  if (value.kind === "constructor") return item(name, Kind.Constructor, describeValue(value));
  const isFunction = expand(value.scheme.type).kind === "function";
  return item(name, isFunction ? Kind.Function : Kind.Variable, describeValue(value));
}

function typeItem(name: string, type: TypeDefinition): CompletionItem {
  return item(name, Kind.Class, describeType(type));
}

function exportItems({ values, types }: Exports): CompletionItem[] {
  return [
    ...[...values].map(([name, value]) => valueItem(name, value)),
    ...[...types].map(([name, type]) => typeItem(name, type)),
  ];
}

/** The rest of the standard library, each name with the import that it needs. */
function importItems(
  { library }: Workspace,
  source: Source,
  inScope: ReadonlySet<string>,
): CompletionItem[] {
  const syntax = parseModule(source).module;
  return library.exportedNames
    .filter((name) => !inScope.has(name))
    .flatMap((label) =>
      library.findExports(label).map((found) => ({
        label,
        kind: found.parameters ? Kind.Function : Kind.Class,
        detail: `import ${found.module} (${found.importName})`,
        sortText: `~${label}`,
        additionalTextEdits: [importEdit(syntax, found)],
      })),
    );
}

function item(label: string, kind: Kind, { code, doc }: Description): CompletionItem {
  return {
    label,
    kind,
    detail: code,
    documentation: doc ? { kind: "markdown", value: doc } : undefined,
  };
}

// Half-typed code seldom parses. This guesses how the line at the cursor will end, so that it does.

/** What an `if`, a `match`, an arm and a field still lack after a name. */
const ENDINGS = ["", " then 0 else 0", " { _ => 0 }", " => 0", ": 0"];
const CLOSERS: ReadonlyMap<string, string> = new Map([
  ["(", ")"],
  ["[", "]"],
  ["{", "}"],
  ["${", "}"],
  ['"', '"'],
]);
/** Each guess costs a parse of the declaration that it is in. */
const MAX_CLOSERS = 4;
const DECLARATION_START = /^(?:export|pure|func|type|test|import) /gm;

/** The guess with the fewest syntax errors. It differs from `text` only in the line after `offset`. */
export function mendLine(text: string, offset: number): string {
  const before = text.slice(0, offset);
  const rest = /^.*/.exec(text.slice(offset))![0];
  const after = text.slice(offset + rest.length);
  const closers = closersFor(before.slice(before.lastIndexOf("\n") + 1)).slice(0, MAX_CLOSERS);
  const closings = closers.map((_closer, index) => closers.slice(0, index + 1).join(""));
  const guesses = [rest, ...closings, ""].flatMap((closing) =>
    ENDINGS.flatMap((ending) => [closing + ending, ending + closing]),
  );

  const head = before.slice([...before.matchAll(DECLARATION_START)].at(-1)?.index ?? 0);
  const [tail] = after.split(DECLARATION_START, 1);
  let best = { guess: rest, mistakes: Infinity };
  for (const guess of new Set(guesses)) {
    const mistakes = parseModule(new Source("", head + guess + tail)).diagnostics.length;
    if (mistakes < best.mistakes) best = { guess, mistakes };
    if (mistakes === 0) break;
  }
  return before + best.guess + after;
}

/** For what the line leaves open, the innermost first. */
function closersFor(line: string): string[] {
  const open: string[] = [];
  for (const [mark] of line.matchAll(/\\"|\$\{|[()[\]{}"]/g)) {
    const closer = CLOSERS.get(mark);
    if (mark === open.at(-1)) open.pop();
    else if (closer && (open.at(-1) !== '"' || mark === "${")) open.push(closer);
  }
  return open.reverse();
}
