import { formatPlace, spanText, type Source, type Span } from "./source.js";

/** A mistake in a script or a manifest. */
export interface Diagnostic {
  readonly severity: "error" | "warning";
  /** Stable and kebab-case, such as `effect-mode`. */
  readonly code: string;
  /** One line that names the cause, with code in backticks and no full stop. */
  readonly message: string;
  readonly span: Span;
  /** Shown under `span`. */
  readonly label?: string;
  /** Other places that explain the mistake. */
  readonly related?: readonly Label[];
  /** Why this is a mistake. */
  readonly note?: string;
  /** What to do, in a form that can be pasted. */
  readonly help?: string;
  /** The `! {…}` that the function around `span` needs, for an editor to write. */
  readonly effectRow?: string;
}

export interface Label {
  readonly span: Span;
  readonly message: string;
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === "error");
}

/** Colours a piece of text by its role. */
type Paint = (role: "error" | "warning" | "accent", text: string) => string;

interface Marker {
  readonly span: Span;
  readonly message: string;
  readonly line: number;
  readonly column: number;
  readonly primary: boolean;
}

/** Longer lines, as in generated files, are shown as a window around the marker. */
const MAX_LINE_WIDTH = 160;
const WINDOW_LEAD = 60;

const plain: Paint = (_role, text) => text;

export function renderDiagnostic(diagnostic: Diagnostic, paint: Paint = plain): string {
  const { severity, code, message, span } = diagnostic;
  const markers = [
    marker(span, diagnostic.label ?? "", true),
    ...(diagnostic.related ?? []).map((label) => marker(label.span, label.message, false)),
  ];
  const width = String(Math.max(...markers.map(({ line }) => line))).length;
  const gutter = (text: string): string => paint("accent", `${text.padStart(width)} |`);

  const lines = [`${paint(severity, `${severity}[${code}]`)}: ${message}`];
  for (const group of groupBySource(markers)) {
    lines.push(`${" ".repeat(width)} ${paint("accent", "-->")} ${formatPlace(group[0]!.span)}`);
    lines.push(gutter(""));
    let shown: string | undefined;
    for (const each of group.toSorted((a, b) => a.span.start - b.span.start)) {
      const { text, indent, length } = excerpt(each);
      const numbered = `${gutter(String(each.line))} ${text}`.trimEnd();
      if (numbered !== shown) lines.push(numbered);
      shown = numbered;
      const underline = `${(each.primary ? "^" : "-").repeat(length)} ${each.message}`.trimEnd();
      lines.push(`${gutter("")} ${indent}${paint(each.primary ? severity : "accent", underline)}`);
    }
    lines.push(gutter(""));
  }
  if (diagnostic.note) lines.push(footer("note", diagnostic.note));
  if (diagnostic.help) lines.push(footer("help", diagnostic.help));
  return lines.join("\n");
}

function marker(span: Span, message: string, primary: boolean): Marker {
  return { span, message, primary, ...span.source.position(span.start) };
}

function groupBySource(markers: readonly Marker[]): Marker[][] {
  const groups = new Map<Source, Marker[]>();
  for (const each of markers) {
    groups.set(each.span.source, [...(groups.get(each.span.source) ?? []), each]);
  }
  return [...groups.values()];
}

function excerpt({ span, line, column }: Marker): { text: string; indent: string; length: number } {
  const { source } = span;
  const lineSpan = source.lineSpan(line);
  const columnsTo = (offset: number): number => source.position(offset).column - 1;
  const width = columnsTo(lineSpan.end);
  const from = width > MAX_LINE_WIDTH ? Math.max(0, column - 1 - WINDOW_LEAD) : 0;
  const offset = column - 1 - from;
  // Only the window is read. A character is at most two units long.
  const start = Math.max(lineSpan.start, span.start - 2 * offset);
  const end = Math.min(lineSpan.end, span.start + 2 * MAX_LINE_WIDTH);
  const before = [...spanText({ source, start, end: span.start })];
  const after = [...spanText({ source, start: span.start, end })];
  const window = [...before.slice(before.length - offset), ...after]
    .slice(0, MAX_LINE_WIDTH)
    .map(printable);
  const lead = from > 0 ? "…" : "";
  const trail = from + MAX_LINE_WIDTH < width ? "…" : "";
  const marked = columnsTo(Math.min(span.end, lineSpan.end)) - (column - 1);
  return {
    text: lead + window.join("") + trail,
    indent: (lead + window.slice(0, offset).join("")).replace(/[^\t]/gu, " "),
    length: Math.max(1, Math.min(marked, window.length - offset)),
  };
}

/** A control character in a script must not drive the terminal. */
function printable(character: string): string {
  return character !== "\t" && /\p{Cc}/u.test(character) ? "\uFFFD" : character;
}

function footer(title: string, text: string): string {
  return `${title}: ${text.replaceAll("\n", `\n${" ".repeat(title.length + 2)}`)}`;
}
