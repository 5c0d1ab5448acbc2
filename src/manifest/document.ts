import type { Diagnostic } from "../support/diagnostic.js";
import { Source, type Span } from "../support/source.js";
import { maskKeyLikeWords } from "./masked-text.js";
import { formatKeyPath, isTable, type KeyPath } from "./toml-values.js";

/** Where in a manifest a diagnostic points: at a key, or at its value. */
export type Part = "key" | "value";

/** A diagnostic without its severity and place. */
export type Finding = Omit<Diagnostic, "severity" | "span"> & { readonly at?: Part };

/** The span of a key, or else of the nearest table around it that was written. */
export type Locate = (path: KeyPath, part: Part) => Span;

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
    let value = this.data;
    for (const key of path) {
      if (!(isTable(value) || Array.isArray(value)) || !Object.hasOwn(value, key)) return false;
      value = Reflect.get(value, key);
    }
    return value !== undefined;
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
