/** Rows from CSV and TSV. */
import { STRING } from "../../../language/check/types.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { count } from "../../../support/words.js";
import { fieldKind, fieldOf, findNamed, soleField } from "../row-shape.js";
import type { Field, RowShape } from "../row-shape.js";
import { BadRow, quoted, type Json } from "../row.js";
import { DecimalEvidence, readCell, readNumber } from "./cells.js";
import { checkColumns, tryReading } from "./input-file.js";
import type { DecimalMark, InputFile, InputOptions, RowSource } from "./input-file.js";
import { findLayout, type Layout } from "./layout.js";
import { QuoteError, readRecords, type TableRecord } from "./records.js";

interface Column {
  readonly index: number;
  readonly field: Field;
  /** For a column of numbers. */
  readonly evidence?: DecimalEvidence;
  marks: readonly DecimalMark[];
}

export async function openTable(
  file: InputFile,
  shape: RowShape,
  options: InputOptions,
  warn: Warn,
): Promise<RowSource> {
  try {
    const layout = await findLayout(file, shape, options, warn);
    if (layout) return await survey(file, layout, shape, options, warn);
    // The cause may be a quote in the first line.
    await readRecords(file, ",").next();
    throw file.refusal("the file is empty: it has no header and no rows");
  } catch (error) {
    throw error instanceof QuoteError ? file.refusal(error.message, error.line) : error;
  }
}

async function survey(
  file: InputFile,
  layout: Layout,
  shape: RowShape,
  { decimal, footerRows }: InputOptions,
  warn: Warn,
): Promise<RowSource> {
  const columns = matchColumns(file, layout, shape, warn);
  const isFenced = (await file.head()).startsWith("```");
  const records = (report?: Warn): AsyncGenerator<TableRecord> =>
    dataRecords(file, layout, isFenced, report);

  let total = 0;
  let last: TableRecord | undefined;
  /** By a number of cells: the first line that has so many. */
  const widths = new Map<number, number>();
  for await (last of records(warn)) {
    total++;
    // The cells of a row that is too long have slipped, and prove nothing.
    if (last.cells.slice(layout.names.length).some(Boolean)) continue;
    if (!widths.has(last.cells.length)) widths.set(last.cells.length, last.line);
    for (const { index, evidence } of columns) evidence?.add(last.cells[index] ?? "", last.line);
  }
  warnIfUneven(file, layout, widths, warn);
  for (const column of columns) {
    column.marks = decimal ? [decimal] : chooseMarks(file, column, columns);
  }
  const footer = footerRows ?? (last && (await isTotalsRow(file, last, records, warn)) ? 1 : 0);
  const rowCount = Math.max(0, total - footer);
  return {
    count: rowCount,
    async *rows() {
      let left = rowCount;
      for await (const { line, cells } of records()) {
        if (left-- === 0) return;
        yield () => tryReading(line, () => readRow(cells, layout, columns));
      }
    },
  };
}

async function* dataRecords(
  file: InputFile,
  { delimiter, names, headerLine }: Layout,
  isFenced: boolean,
  warn?: Warn,
): AsyncGenerator<TableRecord> {
  let hasWarned = false;
  for await (const record of readRecords(file, delimiter)) {
    const { line, cells } = record;
    if (line <= headerLine || (isFenced && cells.join("") === "```")) continue;
    // Exports that were joined, or split into pages, have the header more than once.
    if (names.length === 1 || names.some((name, index) => name !== cells[index])) yield record;
    else if (!hasWarned) {
      hasWarned = true;
      warn?.(file.about("the header is repeated; its repeats are left out", line));
    }
  }
}

function matchColumns(file: InputFile, layout: Layout, shape: RowShape, warn: Warn): Column[] {
  const { names, headerLine: line, delimiter } = layout;
  const sole = names.length === 1 ? soleField(shape) : undefined;
  const columns = new Map<string, Column>();
  const extra: string[] = [];
  for (const [index, name] of names.entries()) {
    let field = sole ?? findNamed(shape.fields, name);
    // Beside `id`, `ID` is another column.
    if (field && field.name !== name && names.includes(field.name)) field = undefined;
    const label = name || `column ${index + 1}`;
    if (!field) extra.push(label);
    if (shape.rest) field ??= fieldOf(label, shape.rest === "text" ? STRING : shape.rest);
    if (!field) continue;
    const earlier = columns.get(field.name);
    if (earlier) {
      const both = `columns ${earlier.index + 1} and ${index + 1} are both \`${field.name}\``;
      throw file.refusal(`${both}; rename one of them`, line);
    }
    const kind = fieldKind(field.type);
    const isNumeric = kind === "int" || kind === "float";
    const evidence = isNumeric ? new DecimalEvidence(delimiter === ",", kind === "int") : undefined;
    columns.set(field.name, { index, field, evidence, marks: [] });
  }
  const found = new Set([...columns.values()].map(({ field }) => field));
  checkColumns(file, shape, { noun: "column", line, found, names, extra }, warn);
  return [...columns.values()];
}

/** A row with a separator too many or too few can still fit, if its last column may be empty. */
function warnIfUneven(
  file: InputFile,
  { width }: Layout,
  widths: ReadonlyMap<number, number>,
  warn: Warn,
): void {
  if (widths.size < 2) return;
  const [cells, line] = [...widths].find(([length]) => length !== width)!;
  const uneven = `the row has ${count(cells, "cell")}, and the header ${width}`;
  warn(file.about(`${uneven}; check that no cell has slipped into another column`, line));
}

function chooseMarks(
  file: InputFile,
  { field, evidence }: Column,
  columns: readonly Column[],
): DecimalMark[] {
  if (!evidence?.doubt) return ["point", "comma"];
  const mark = evidence.verdict(columns.flatMap((column) => column.evidence ?? []));
  if (mark) return [mark];
  const { line, text } = evidence.doubt;
  throw file.refusal(
    `\`${field.name}\`: ${quoted(text)} is ambiguous, and the file's other numbers don't settle it; ` +
      `pass \`--decimal point\` for ${readNumber(text, "point")}, ` +
      `or \`--decimal comma\` for ${readNumber(text, "comma")}`,
    line,
  );
}

function readRow(cells: readonly string[], { names }: Layout, columns: readonly Column[]): Json {
  const length = cells.findLastIndex(Boolean) + 1;
  if (length > names.length) {
    throw new BadRow(
      `the row has ${count(length, "cell")}, but the header has ${names.length}; ` +
        "a cell that holds the separator needs quotes around it",
    );
  }
  const members: [string, Json][] = [];
  for (const { index, field, marks } of columns) {
    const value = readCell(cells[index], field, marks);
    if (value !== undefined) members.push([field.name, value]);
  }
  return Object.fromEntries(members);
}

// Tells a row of totals at the end of a table from a last row that is data.

const LABEL =
  /^(?:(?:grand |sub-?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|total g[eé]n[eé]ral|totale|totaal|somme|suma|итого|合計|合计|总计) ?:?$/i;

/** Each row may be shown rounded by half a cent. */
const ROUNDING = 0.005;

/** `rows` reads all of them, `last` included. Refuses where it could be either. */
async function isTotalsRow(
  file: InputFile,
  last: TableRecord,
  rows: () => AsyncIterable<TableRecord>,
  warn: Warn,
): Promise<boolean> {
  const label = last.cells.find(Boolean)!;
  if (last.cells.length === 1 || !LABEL.test(label)) return false;

  const sums = last.cells.flatMap((text, column) =>
    (["point", "comma"] as const).flatMap((mark) => {
      const stated = readNumber(text, mark);
      return stated ? [{ column, mark, stated, actual: 0 }] : [];
    }),
  );
  const everEmpty = new Set<number>();
  let count = 0;
  for await (const { line, cells } of rows()) {
    if (line === last.line) break;
    count++;
    for (const sum of sums) sum.actual += readNumber(cells[sum.column] ?? "", sum.mark) ?? 0;
    for (const column of last.cells.keys()) if (!cells[column]) everEmpty.add(column);
  }
  if (count === 0) return false;

  const slack = ROUNDING * (Math.sqrt(count) + 1);
  if (sums.some(({ stated, actual }) => Math.abs(stated - actual) <= slack)) {
    const left = `the row ${quoted(label)} adds up those above it, so it is left out`;
    warn(file.about(`${left}; if it is data, pass \`--footer-rows 0\``, last.line));
    return true;
  }
  const hasGaps = last.cells.some((text, column) => !text && !everEmpty.has(column));
  if (hasGaps) {
    throw file.refusal(
      `the row ${quoted(label)} looks like totals, but doesn't add up; pass \`--footer-rows 1\` ` +
        "to leave it out, or `--footer-rows 0` if it is data",
      last.line,
    );
  }
  const kept = `the row ${quoted(label)} is taken as data; if it is totals, pass \`--footer-rows 1\``;
  warn(file.about(kept, last.line));
  return false;
}
