/** Tells a row of totals at the end of a table from a last row that is data. */
import { quoted } from "../row.js";
import type { InputFile } from "./input-file.js";
import { readNumber } from "./numbers.js";
import type { TableRecord } from "./records.js";
import type { Warn } from "./source.js";

const LABEL =
  /^(?:(?:grand |sub-?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|total g[eé]n[eé]ral|totale|totaal|somme|suma|итого|合計|合计|总计) ?:?$/i;

/** Each row may be shown rounded by half a cent. */
const ROUNDING = 0.005;

/** `rows` reads all of them, `last` included. Refuses where it could be either. */
export async function isTotalsRow(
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
