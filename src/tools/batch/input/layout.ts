/** Finds a table's delimiter and its header, by looking for the names that the entry expects. */
import { extname } from "node:path";
import type { Warn } from "../../../support/host-callbacks.js";
import { fieldKind, looseName, soleField, type RowShape } from "../row-shape.js";
import { quoted } from "../row.js";
import { readNumber } from "./cells.js";
import type { InputFile, InputOptions } from "./input-file.js";
import { firstRecords, type TableRecord } from "./records.js";

export interface Layout {
  readonly delimiter: string;
  /** Up to the last column that has a name. */
  readonly names: readonly string[];
  /** The header's cells, with the empty ones at the end. */
  readonly width: number;
  /** The data starts below it. */
  readonly headerLine: number;
}

/** A table of one column has no delimiter, so a comma in it is text. */
const NO_DELIMITER = "\u{10ffff}";
const DELIMITERS = [",", ";", "\t", "|"];
const DECLARATION = /^"?sep=(.)"?[,;\t ]*\n/i;

interface Candidate {
  readonly delimiter: string;
  readonly records: readonly TableRecord[];
  readonly header: TableRecord;
  /** How many fields the header names. */
  readonly matches: number;
}

/** Gives nothing for a file without records. */
export async function findLayout(
  file: InputFile,
  shape: RowShape,
  { headerLine }: InputOptions,
  warn: Warn,
): Promise<Layout | undefined> {
  const declared = DECLARATION.exec(await file.head())?.[1];
  const fromLine = headerLine || (declared ? 2 : 1);
  const sole = soleField(shape);
  if (headerLine === 0) {
    if (!sole) throw file.refusal("`--header-line 0` needs an entry that takes a single value");
    return { delimiter: NO_DELIMITER, names: [sole.name], width: 1, headerLine: fromLine - 1 };
  }

  const candidates: Candidate[] = [];
  const prefersTabs = [".tsv", ".tab"].includes(extname(file.path).toLowerCase());
  const usual = new Set([prefersTabs ? "\t" : ",", ...DELIMITERS]);
  for (const delimiter of declared ? [declared] : usual) {
    const records = await firstRecords(file, delimiter, fromLine);
    const eligible = headerLine ? records.filter(({ line }) => line === headerLine) : records;
    if (eligible.length > 0)
      candidates.push({ delimiter, records, ...bestHeader(eligible, shape) });
  }
  const [best] = candidates.sort((a, b) => b.matches - a.matches || spread(b) - spread(a));
  if (!best && headerLine) throw file.refusal("`--header-line` names an empty line", headerLine);
  if (!best) return undefined;

  const { header, records, matches } = best;
  const names = header.cells.slice(0, header.cells.findLastIndex(Boolean) + 1);
  const delimiter = header.cells.length === 1 ? NO_DELIMITER : best.delimiter;
  const layout = { delimiter, names, width: header.cells.length, headerLine: header.line };
  if (headerLine) return layout;
  if (sole && matches === 0 && names.length === 1) {
    return checkUnnamedColumn(file, layout, records, fieldKind(sole.type), warn);
  }
  // A title has a cell or two. A line as wide as the table may be data.
  const above = records.find((each) => each.line < header.line && width(each) >= width(header));
  if (above || (matches === 0 && shape.rest && header !== records[0])) {
    const skipped = `the header is taken to be this line, and what is above it is left out`;
    warn(file.about(`${skipped}; if that is wrong, pass \`--header-line\``, header.line));
  }
  return layout;
}

function bestHeader(
  records: readonly TableRecord[],
  { fields }: RowShape,
): Pick<Candidate, "header" | "matches"> {
  const wanted = fields.map(({ name }) => looseName(name));
  const scores = records.map(({ cells }) => {
    const names = new Set(cells.map(looseName));
    return wanted.filter((name) => names.has(name)).length;
  });
  const matches = Math.max(...scores);
  const tied = records.filter((_, index) => scores[index] === matches);
  // A title is narrower than the rows below it, and a header is not.
  const least = usualWidth(records);
  // But the rows of a single column look wide if their text has commas.
  const isOneColumn =
    fields.length === 1 &&
    tied[0]!.cells.length === 1 &&
    records[1]?.line === tied[0]!.line + 1 &&
    (matches === 0 || records[1] !== tied[1]);
  const wide = tied.find((record) => record.cells.findLastIndex(Boolean) + 1 >= least);
  return { header: (isOneColumn ? tied[0] : wide) ?? tied[0]!, matches };
}

function width({ cells }: TableRecord): number {
  return cells.filter(Boolean).length;
}

function usualWidth(records: readonly TableRecord[]): number {
  return records.map(width).sort((a, b) => a - b)[Math.floor(records.length / 2)]!;
}

/** The right delimiter splits the header, and splits the rows below it in the same way. */
function spread({ header, records }: Candidate): number {
  const { length } = header.cells;
  const alike = records.filter(({ line, cells }) => line >= header.line && cells.length === length);
  return length > 1 ? alike.length / header.line : 0;
}

/** The first line of a single column may be its header, a title, or already a value. */
function checkUnnamedColumn(
  file: InputFile,
  layout: Layout,
  records: readonly TableRecord[],
  kind: string,
  warn: Warn,
): Layout {
  const { headerLine: line, names } = layout;
  const name = names[0]!;
  const next = records.find((record) => record.line > line);
  if (next && next.line > line + 1) {
    throw file.refusal(
      `${quoted(name)} may be a title, the header or a row; pass \`--header-line N\` with the ` +
        "header's line, or with 0 if there is none",
      line,
    );
  }
  const isNumeric = kind === "int" || kind === "float";
  const isNumber = (readNumber(name, "point") ?? readNumber(name, "comma")) !== undefined;
  if (isNumeric) return isNumber ? { ...layout, headerLine: line - 1 } : layout;
  const taken = `${quoted(name)} is taken as the header; if it is a row, pass \`--header-line 0\``;
  warn(file.about(taken, line));
  return layout;
}
