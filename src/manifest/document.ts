/** A manifest as it was written: its values by their paths, and the diagnostics about them. */
import type { Diagnostic } from "../support/diagnostic.js";
import { Source, type Span } from "../support/source.js";
import { maskKeyLikeWords } from "./masked-text.js";

/** Keys and array indexes, from the top of a manifest. */
export type KeyPath = readonly (string | number)[];

export function isTable(value: unknown): value is Readonly<Record<string, unknown>> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

export function valueAt(data: unknown, path: KeyPath): unknown {
  let value = data;
  for (const key of path) {
    if (!(isTable(value) || Array.isArray(value)) || !Object.hasOwn(value, key)) return undefined;
    value = Reflect.get(value, key);
  }
  return value;
}

/** Such as `ai_provider[0].auth.env`. */
function formatKeyPath(path: KeyPath): string {
  const steps = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${formatKey(key)}`));
  return steps.join("").replace(/^\./, "");
}

/** A key path in backticks, for a message. */
export function quoteKey(path: KeyPath): string {
  return path.length === 0 ? "the manifest" : `\`${maskKeyLikeWords(formatKeyPath(path))}\``;
}

/** `key = value`, ready to paste. */
export function formatAssignment(key: string, value: unknown): string {
  return `${formatKey(key)} = ${formatToml(value)}`;
}

/** The items that are left of an array once it is validated. */
export function validItems<Item>(items: readonly (Item | undefined)[] = []): Item[] {
  return items.filter((item) => item !== undefined);
}

export function formatToml(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(formatToml).join(", ")}]`;
  if (isTable(value)) {
    const entries = Object.entries(value).map(([key, each]) => formatAssignment(key, each));
    return `{ ${entries.join(", ")} }`;
  }
  const readsBetterLiteral = typeof value === "string" && /"/.test(value) && !/['\n]/.test(value);
  return readsBetterLiteral ? `'${value}'` : JSON.stringify(value);
}

function formatKey(key: string): string {
  return /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
}

/** Where in a manifest a diagnostic points: at a key, or at its value. */
export type KeyPart = "key" | "value";

/** A diagnostic without its severity and place. */
export type Finding = Omit<Diagnostic, "severity" | "span"> & { readonly at?: KeyPart };

/** The span of a key, or else of the nearest table around it that was written. */
export type Locate = (path: KeyPath, part: KeyPart) => Span;

/** One manifest's data as it was written, and the diagnostics about it. */
export class ManifestDocument {
  readonly diagnostics: Diagnostic[] = [];

  /** `name` is what the user is shown. `unreadable` are the lines already reported as not TOML. */
  constructor(
    readonly name: string,
    readonly data: unknown,
    readonly locate: Locate,
    private readonly unreadable: ReadonlySet<number> = new Set(),
  ) {}

  /** Whether the key was written at all, rightly or wrongly. */
  has(path: KeyPath): boolean {
    return valueAt(this.data, path) !== undefined;
  }

  error(path: KeyPath, finding: Finding): void {
    this.report("error", path, finding);
  }

  warn(path: KeyPath, finding: Finding): void {
    this.report("warning", path, finding);
  }

  private report(severity: Diagnostic["severity"], path: KeyPath, finding: Finding): void {
    const { at = "value", ...rest } = finding;
    const span = this.locate(path, at);
    if (this.unreadable.size > 0 && this.unreadable.has(span.source.position(span.start).line)) {
      return;
    }
    this.diagnostics.push({ ...rest, severity, span });
  }
}

/** An object has no lines, so the excerpt is the key's path. */
export function documentFromData(data: unknown): ManifestDocument {
  const name = "<manifest object>";
  return new ManifestDocument(name, data, (path) => {
    const source = new Source(name, maskKeyLikeWords(formatKeyPath(path)));
    return { source, start: 0, end: source.text.length };
  });
}
