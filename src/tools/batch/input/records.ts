/** The records of delimited text, with their cells tidied. Empty records are left out. */
import { CsvError, parse } from "csv-parse";
import { parse as parseWhole } from "csv-parse/sync";
import { MAX_ROW_BYTES, type InputFile } from "./input-file.js";

export interface TableRecord {
  readonly line: number;
  /** With the empty ones at the end. */
  readonly cells: readonly string[];
}

const OPEN_QUOTE =
  "a quote opens a cell and is never properly closed, so the rows below it can't be told " +
  'apart; put the whole cell in quotes, and write each quote inside it twice ("")';

/** It is not known where the record on this line ends. */
export class QuoteError extends Error {
  constructor(
    readonly line: number,
    message = OPEN_QUOTE,
  ) {
    super(message);
  }
}

const MAX_LAYOUT_RECORDS = 100;

/** Throws a `QuoteError`. */
export async function* readRecords(
  file: InputFile,
  delimiter: string,
): AsyncGenerator<TableRecord> {
  const parsed: { record: string[]; raw: string }[] = [];
  const parser = parse({
    delimiter,
    record_delimiter: "\n",
    ltrim: true,
    raw: true,
    relax_quotes: true,
    relax_column_count: true,
    max_record_size: MAX_ROW_BYTES,
    on_record: (record) => void parsed.push(record as unknown as (typeof parsed)[number]),
  });
  // Each error reaches a callback below too.
  parser.on("error", () => {});

  let line = 1;
  function* take(error: unknown): Generator<TableRecord> {
    for (const { record, raw } of parsed.splice(0)) {
      const breaks = record.reduce((sum, cell) => sum + (cell.match(/\n/g)?.length ?? 0), 0);
      if (breaks > 0 && hasSwallowedRows(record, raw, delimiter)) throw new QuoteError(line);
      const cells = record.map((cell) => tidy(cell, raw));
      if (cells.some(Boolean)) yield { line, cells };
      line += breaks + 1;
    }
    if (!error) return;
    if (error instanceof CsvError && error.code === "CSV_QUOTE_NOT_CLOSED") {
      throw new QuoteError(line);
    }
    throw new QuoteError(line, "the row is longer than 64 MB; is a quote left open?");
  }

  for await (const text of file.text()) {
    yield* take(await new Promise((done) => parser.write(text, done)));
  }
  yield* take(await new Promise((done) => parser.end(done)));
}

/** As many of the first records as can be read with this delimiter, which may be the wrong one. */
export async function firstRecords(
  file: InputFile,
  delimiter: string,
  fromLine: number,
): Promise<TableRecord[]> {
  const records: TableRecord[] = [];
  try {
    for await (const record of readRecords(file, delimiter)) {
      if (record.line >= fromLine && records.push(record) === MAX_LAYOUT_RECORDS) break;
    }
  } catch (error) {
    if (!(error instanceof QuoteError)) throw error;
  }
  return records;
}

/** A stray quote is only text within its line. Across lines, it would join rows without a trace. */
function hasSwallowedRows(cells: readonly string[], raw: string, delimiter: string): boolean {
  // The parser gives a badly closed cell its opening quote back.
  if (!cells.some((cell) => cell.startsWith('"') && cell.includes("\n"))) return false;
  try {
    parseWhole(raw, { delimiter, record_delimiter: "\n", trim: true });
    return false;
  } catch {
    return true;
  }
}

function tidy(cell: string, raw: string): string {
  // Padding after a closing quote makes the parser keep the quotes.
  const padded = raw.includes('"""') ? null : /^"(.*)"\s+$/s.exec(cell);
  // An accent that is stored apart from its letter is joined to it.
  return (padded?.[1] ?? cell).trim().replace(/\p{L}\p{M}+/gu, (letter) => letter.normalize());
}
