/** What a parser finds in a file: all of it, or one page. */
export interface Section {
  readonly content: string;
  /** Counted from 1. */
  readonly page?: number;
  readonly title?: string;
}

export interface ParserInput {
  /** The path, or the name that the script gave. */
  readonly source: string;
  /** In lower case, without the dot. */
  readonly extension: string;
  /** Aborts when the run ends. */
  readonly signal: AbortSignal;
}

type Parsed = readonly Section[] | { readonly error: string };

/** A host's reader for one kind of file. `{ error }` reaches the script as an `Err`. */
export type DocumentParser = (bytes: Uint8Array, input: ParserInput) => Parsed | Promise<Parsed>;

/** `.PDF` and `pdf` are the same extension. */
export function normalExtension(extension: string): string {
  return extension.replace(/^\./, "").toLowerCase();
}

export function extensionOf(source: string): string {
  const name = source.slice(Math.max(source.lastIndexOf("/"), source.lastIndexOf("\\")) + 1);
  const dot = name.lastIndexOf(".");
  return dot > 0 ? normalExtension(name.slice(dot)) : "";
}
