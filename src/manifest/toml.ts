/**
 * Reads a manifest's file. `toml.parse` gives no places, so those of keys come from the tree of the
 * package's own parser, by a private path. That is why its version is pinned exactly.
 */
import type { Assignment, Statement, Value } from "toml/lib/parser.js";
import type { Diagnostic } from "../support/diagnostic.js";
import { MAX_MANIFEST_BYTES, MEGABYTE } from "../support/limits.js";
import { Source, spanText, type Span } from "../support/source.js";
import { readTextFile } from "../support/system/files.js";
import { displayPath } from "../support/system/paths.js";
import { ManifestDocument } from "./document.js";
import type { Finding, KeyPart, KeyPath, Locate } from "./document.js";
import { maskKeyLikeWords, maskSecrets, TOML_TOKEN } from "./masked-text.js";

/** A file that can't be read gives an empty document with one error. */
export async function readManifestFile(path: string): Promise<ManifestDocument> {
  const name = displayPath(path);
  const file = readTextFile(path, MAX_MANIFEST_BYTES);
  switch (file.kind) {
    case "text":
      return parseToml(name, file.text);
    case "unreadable":
      return unreadable(name, "", {
        code: "manifest-unreadable",
        message: `cannot read the manifest ${name}: ${file.reason}`,
        help: "give the path of an `aifx.toml` file",
      });
    case "too-large":
      return unreadable(name, "", {
        code: "manifest-too-large",
        message: `the manifest is larger than the limit of ${MAX_MANIFEST_BYTES / MEGABYTE} MB`,
        help: "check that this is the right file, or move other tools' data out of it",
      });
    case "encoding": {
      const { textBefore, problem, fix } = file.error;
      return unreadable(name, textBefore, { code: "encoding", message: problem, help: fix });
    }
  }
}

/** Points at the end of the text that could be read. */
function unreadable(name: string, textBefore: string, finding: Finding): ManifestDocument {
  const source = new Source(name, maskSecrets(new Source(name, textBefore).text));
  const end = source.text.length;
  const document = new ManifestDocument(name, {}, () => ({ source, start: end, end }));
  document.error([], finding);
  return document;
}

/** Each one costs two more parses of the file. */
const MAX_SYNTAX_ERRORS = 10;
const ASSIGNMENT = /^\s*[\w.-]+\s*(?=[=:])/;

/** What is likely wrong with a line that isn't TOML. The first match wins. */
const SYNTAX_HINTS: readonly (readonly [RegExp, string])[] = [
  [/[“”‘’]/, 'use straight quotes (") in place of curly ones'],
  [/[\u00a0\u200b\u3000\ufeff]/, "retype the line: it holds an invisible or non-breaking space"],
  [/^\s*(?:\/\/|;|--)/, "start a comment with `#`"],
  [/^\s*[\w.-]+\s*:/, "write `key = value`, with `=` in place of `:`"],
  [/^\s*[\w.-]+\/[^=]*=/, 'put a key that has a slash in quotes: `"vendor/name" = …`'],
  [/^[^"]*(?:"[^"]*"[^"]*)*"[^"]*$/, 'close the string with `"`'],
  [/"[^"]*\\[^"]*"/, "write each backslash twice, or use single quotes: `'C:\\models'`"],
  [/=\s*(?:True|False|TRUE|FALSE)\b/, "write `true` or `false`, in lower case"],
  [/=\s*(?:#|$)/, "give the key a value, or remove the line"],
  [/=\s*(?!true\b|false\b)[A-Za-z$./]/, 'put text in quotes: `key = "text"`'],
  [/^\s*\[/, "write a header as `[name]` or `[[name]]`, after closing any `[` or `{` above it"],
];
const GENERAL_HINT = "write `key = value`, and close any `[`, `{` or quote here or just above";

interface Failure {
  readonly offset: number;
  /** Left out for the parser's list of expected characters, which helps nobody. */
  readonly reason?: string;
}

/** Parses a manifest. After a syntax error it sets the line aside and goes on, where it can. */
async function parseToml(name: string, original: string): Promise<ManifestDocument> {
  const [{ default: toml }, { default: parser }] = await Promise.all([
    import("toml"),
    import("toml/lib/parser.js"),
  ]);
  const written = new Source(name, original);
  let text = written.text;

  // Only a manifest with a mistake pays for masking, and for finding its keys.
  let masked: Source | undefined;
  let places: TomlPlaces | undefined;
  const shown = (): Source => (masked ??= new Source(name, maskSecrets(written.text)));
  const locate: Locate = (path, part) =>
    (places ??= new TomlPlaces(parser.parse(text), shown())).span(path, part);

  function parse(source: string): { data?: unknown; failure?: Failure } {
    try {
      return { data: toml.parse(source) };
    } catch (error) {
      return { failure: failureOf(error, written) };
    }
  }

  function endsBetweenStatements(source: string): boolean {
    try {
      parser.parse(source);
      return true;
    } catch {
      return false;
    }
  }

  const errors: Diagnostic[] = [];
  const unreadable = new Set<number>();
  let parsed = parse(text);
  while (parsed.failure) {
    const { line } = written.position(parsed.failure.offset);
    if (unreadable.has(line)) break;
    unreadable.add(line);
    const span = written.lineSpan(line);
    errors.push(syntaxError(parsed.failure, spanText(span), shown()));

    const replacement = standIn(spanText(span), parsed.failure);
    const before = text.slice(0, span.start);
    if (replacement === undefined || errors.length === MAX_SYNTAX_ERRORS) break;
    if (!endsBetweenStatements(before)) break;
    text = before + replacement.padEnd(span.end - span.start) + text.slice(span.end);
    parsed = parse(text);
  }

  const document = new ManifestDocument(name, parsed.data ?? {}, locate, unreadable);
  document.diagnostics.push(...errors);
  return document;
}

/** A valid line in place of a broken one, if what follows doesn't depend on it. */
function standIn(line: string, { reason }: Failure): string | undefined {
  const key = ASSIGNMENT.exec(line)?.[0].trim();
  const count = (marks: RegExp): number => line.match(marks)?.length ?? 0;
  if (key === undefined || /"""|'''/.test(line) || count(/[[{]/g) !== count(/[\]}]/g)) {
    return undefined;
  }
  if (reason?.includes("redefine")) return "";
  // The key stays, so that it isn't reported as missing too.
  return key.length + 2 <= line.length ? `${key}=0` : undefined;
}

function failureOf(error: unknown, source: Source): Failure {
  const { location, line, column, message } = error as Error & {
    location?: { start: { offset: number } };
    line?: number;
    column?: number;
  };
  if (location) return { offset: location.start.offset };
  const offset = source.lineSpan(line ?? 1).start + (column ?? 1) - 1;
  return { offset, reason: message.split(/\.(?: |$)/)[0] };
}

function syntaxError({ offset, reason }: Failure, line: string, source: Source): Diagnostic {
  const hint = SYNTAX_HINTS.find(([pattern]) => pattern.test(line.slice(0, 1000)))?.[1];
  const key = ASSIGNMENT.exec(line)?.[0].trim();
  const subject = key === undefined ? "this line" : `the line that sets \`${key}\``;
  const cause = reason?.replace(/^\w/, (first) => first.toLowerCase()).replaceAll("'", "`");
  return {
    severity: "error",
    code: "manifest-syntax",
    message: maskKeyLikeWords(cause ? `invalid TOML: ${cause}` : `${subject} is not valid TOML`),
    span: { source, start: offset, end: Math.min(offset + 1, source.text.length) },
    help: /redefine|extend|append/.test(reason ?? "")
      ? "define each key and table once; a table that repeats is written `[[name]]` every time"
      : (hint ?? GENERAL_HINT),
  };
}

/** Offsets of a key and of its value. A table's header stands for both. */
interface Place {
  key: number;
  value: number;
  readonly inner: Map<string | number, Place>;
}

/** Finds the keys of a TOML file in its text. */
class TomlPlaces {
  private readonly top: Place = { key: 0, value: 0, inner: new Map() };

  constructor(
    statements: readonly Statement[],
    private readonly source: Source,
  ) {
    let table = this.top;
    for (const statement of statements) {
      if ("key" in statement) {
        addAssignment(table, statement);
        continue;
      }
      table = descend(this.top, statement.value, statement.offset);
      if (statement.type === "ArrayPath") table = child(table, table.inner.size, statement.offset);
      table.key = table.value = statement.offset;
    }
  }

  span(path: KeyPath, part: KeyPart): Span {
    let place = this.top;
    for (const key of path) {
      const next = place.inner.get(key);
      if (!next) return this.spanFrom(place.key);
      place = next;
    }
    return this.spanFrom(place[part]);
  }

  /** One token, or from an opening bracket to the last closing one on its line. */
  private spanFrom(start: number): Span {
    const { source } = this;
    const pattern = new RegExp(`\\[.*\\]|\\{.*\\}|${TOML_TOKEN.source}`, "y");
    pattern.lastIndex = start;
    return { source, start, end: start + (pattern.exec(source.text)?.[0].length ?? 1) };
  }
}

function addAssignment(table: Place, { key, value, offset }: Assignment): void {
  addValue(descend(table, key, offset), value);
}

function addValue(place: Place, node: Value): void {
  place.value = node.offset;
  if (node.type === "Array") {
    node.value.forEach((item, index) => addValue(child(place, index, item.offset), item));
  } else if (node.type === "InlineTable") {
    for (const assignment of node.value) addAssignment(place, assignment);
  }
}

function descend(from: Place, keys: readonly string[], offset: number): Place {
  let place = from;
  for (const key of keys) {
    // A path through an array of tables means its latest table.
    place = child(place.inner.get(place.inner.size - 1) ?? place, key, offset);
  }
  return place;
}

function child(parent: Place, key: string | number, offset: number): Place {
  const place = parent.inner.get(key) ?? { key: offset, value: offset, inner: new Map() };
  parent.inner.set(key, place);
  return place;
}
