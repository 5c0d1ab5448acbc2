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

const HEAD_LENGTH = 16_384;

/** The `title` of the front matter, or else the first top-level heading outside code. */
export function markdownTitle(text: string): string {
  let lines = text
    .slice(0, HEAD_LENGTH)
    .split("\n")
    .map((line) => line.trimEnd());
  const matterEnd = lines[0] === "---" ? lines.indexOf("---", 1) : -1;
  if (matterEnd > 0) {
    const field = lines.slice(1, matterEnd).find((line) => line.startsWith("title:"));
    const title = field?.slice("title:".length).trim();
    if (title) return title.replace(/^(["'])(.*)\1$/, "$2");
    lines = lines.slice(matterEnd + 1);
  }
  let fence: string | undefined;
  for (const [index, line] of lines.entries()) {
    const mark = /^ {0,3}(`{3,}|~{3,})/.exec(line)?.[1];
    if (fence) {
      if (mark?.startsWith(fence)) fence = undefined;
    } else if (mark) fence = mark;
    else if (/^ {0,3}#[ \t]/.test(line)) return line.trim().replace(/ #+$/, "").slice(1).trim();
    else if (line.trim() && /^=+\s*$/.test(lines[index + 1] ?? "")) return line.trim();
  }
  return "";
}
