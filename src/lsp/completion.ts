/**
 * Completion. The word at the cursor is replaced by a name that nothing defines, which makes
 * half-typed code parse, and the checker then says what it could have meant there.
 */
import {
  CompletionItemKind as Kind,
  type CompletionItem,
  type Position,
} from "vscode-languageserver/node";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { PRIMITIVES } from "../check/declare/annotations.js";
import type { Scope, Value } from "../check/scope.js";
import { expand } from "../check/type-structure.js";
import type { Exports } from "../check/typed.js";
import type { TypeDefinition } from "../check/types.js";
import { AI_MODES } from "../support/ai-mode.js";
import { Source } from "../support/source.js";
import { STANDARD_EFFECTS } from "../support/standard-effects.js";
import { parseModule } from "../syntax/index.js";
import { RESERVED_WORDS } from "../syntax/tokens.js";
import { describeType, describeValue, fieldsOf, type Description } from "./describe.js";
import { importEdit } from "./fixes.js";
import { offsetOf, rangeOf } from "./positions.js";
import type { Workspace } from "./workspace.js";

const PROBE = "nameAtTheCursor";
const WORD_END = /[\p{L}\p{N}_]*$/u;
const WORD_START = /^[\p{L}\p{N}_]*/u;

export async function complete(
  workspace: Workspace,
  document: TextDocument,
  position: Position,
): Promise<CompletionItem[]> {
  const source = new Source("", document.getText());
  const cursor = offsetOf(source, position);
  const { start: lineStart, end: lineEnd } = source.lineSpan(position.line + 1);
  const line = source.text.slice(lineStart, cursor);

  const path = /^\s*import\s+(\S*)$/.exec(line)?.[1];
  if (path !== undefined) {
    const range = rangeOf({ source, start: cursor - path.length, end: cursor });
    return workspace.library.ids.map((id) => ({
      label: id,
      kind: Kind.Module,
      textEdit: { range, newText: id },
    }));
  }
  if (/\[mode=[\w-]*$/.test(line))
    return AI_MODES.map((label) => ({ label, kind: Kind.EnumMember }));
  if (/!\s*\{[^}]*$/.test(line))
    return STANDARD_EFFECTS.map((label) => ({ label, kind: Kind.Event }));

  const start = cursor - WORD_END.exec(line)![0].length;
  const end = cursor + WORD_START.exec(source.text.slice(cursor, lineEnd))![0].length;
  const probed = source.text.slice(0, start) + PROBE + source.text.slice(end);
  let values: Map<string, Value> | undefined;
  const { module, mentions } = await workspace.analyse(document.uri, probed, (span, mention) => {
    if (mention.kind === "scope" && span.start === start) values = valuesIn(mention.scope);
  });

  const syntax = parseModule(new Source("", probed)).module;
  const inImport = syntax.imports.find(({ span }) => span.start < start && start < span.end);
  for (const { span, mention } of mentions) {
    const isOwner = inImport ? span.start === inImport.path.span.start : span.end === start - 1;
    if (mention.kind === "module" && isOwner && (inImport ?? probed[start - 1] === "."))
      return exportItems(mention.module.exports);
    if (mention.kind === "field" && span.start === start) {
      const fields = [...fieldsOf(mention.record)].filter(([name]) => name !== PROBE);
      return fields.map(([name, description]) => item(name, Kind.Field, description));
    }
  }
  const isInComment = syntax.comments.some((span) => span.start < start && start < span.end);
  if (!module || inImport || isInComment || probed[start - 1] === ".") return [];

  const { scope } = module;
  const types = [...scope.types].map(([name, type]) => typeItem(name, type));
  const own: CompletionItem[] = [
    ...(values
      ? [...values].map(([name, value]) => valueItem(name, value))
      : [...types, ...[...PRIMITIVES.keys()].map((label) => ({ label, kind: Kind.Class }))]),
    ...[...scope.modules.keys()].map((label) => ({ label, kind: Kind.Module })),
    ...[...RESERVED_WORDS.keys()].map((label) => ({ label, kind: Kind.Keyword })),
  ];
  return [...own, ...importItems(workspace, source, new Set(own.map(({ label }) => label)))];
}

function valuesIn(scope: Scope): Map<string, Value> {
  return new Map(scope.valueNames().map((name) => [name, scope.lookUp(name)[0]!]));
}

function valueItem(name: string, value: Value): CompletionItem {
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
