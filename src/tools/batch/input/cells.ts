/** From the text of a cell to JSON, by the type that it is meant for. */
import { fieldKind, type Field } from "../row-shape.js";
import { BadRow, parsePlain, quoted, type Json } from "../row.js";
import { requireWritable, type DecimalMark } from "./input-file.js";

/** A spreadsheet writes these in its own language. */
const TRUE = /^(?:true|t|yes|y|1|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i;
const FALSE = /^(?:false|f|no|n|0|falsch|faux|falso|onwaar)$/i;

/** A spreadsheet shows a number in this form from 12 digits on, and saves what it shows. */
const ROUNDED = /^[+-]?\d(?:[.,](\d+))?e\+(1[1-9])$/i;

/**
 * Gives nothing where the field's default, or `None`, applies. `text` is absent if the row ends
 * before the cell. A number is read with the first of `marks` that fits. Throws a `BadRow`.
 */
export function readCell(
  text: string | undefined,
  field: Field,
  marks: readonly DecimalMark[],
): Json | undefined {
  const kind = fieldKind(field.type);
  const refuse = (problem: string): never => {
    throw new BadRow(`\`${field.name}\`: ${problem}`);
  };
  if (!text) {
    if (!field.isRequired) return undefined;
    if (text === undefined) return refuse("the row ends before this column");
    if (kind === "string" || kind === "bytes") return "";
    if (kind === "any" || kind === "unit") return null;
    return refuse("the cell is empty, and the field has no default and is not an `Option`");
  }
  const expected = (wanted: string): never => refuse(`expected ${wanted}, found ${quoted(text)}`);
  switch (kind) {
    case "string":
    case "bytes":
    case "enum":
      return text;
    case "bool":
      return TRUE.test(text) || (FALSE.test(text) ? false : expected("true or false"));
    case "float":
      return numberIn(text, marks) ?? expected("a number");
    case "int": {
      const [, fraction = "", exponent = 0] = ROUNDED.exec(text) ?? [];
      if (fraction.length < Number(exponent)) {
        refuse(`${quoted(text)} has lost digits; format the column as text, and save it again`);
      }
      const value = numberIn(text, marks);
      return Number.isInteger(value) ? value : expected("a whole number");
    }
    default: {
      const json = parsePlain(text);
      if (json !== undefined) return requireWritable(json);
      // A constructor's bare name, or text for a field that takes anything.
      if (kind === "union" || kind === "any") return text;
      return expected(`a JSON ${kind === "list" || kind === "tuple" ? "array" : "object"}`);
    }
  }
}

function numberIn(text: string, marks: readonly DecimalMark[]): number | undefined {
  for (const mark of marks) {
    const value = readNumber(text, mark);
    if (value !== undefined) return value;
  }
  return undefined;
}

// Numbers as spreadsheets write them, and how a file shows which mark is its decimal one.

const SPACING = "[ '’\\u00a0\\u2009\\u202f]";

/** Groups of three, or as in India, of two before the last. */
function pattern(decimal: string, grouping: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?:(?:${grouping}|${SPACING})\\d{3})+|[1-9]\\d?(?:${grouping}\\d{2})+${grouping}\\d{3}`;
  return new RegExp(`^([+-]?)(?:(${grouped})|(\\d*))(?:${decimal}(\\d*))?(e[+-]?\\d+)?$`, "i");
}

const PATTERNS = { point: pattern("\\.", ","), comma: pattern(",", "\\.") };

export function readNumber(text: string, mark: DecimalMark): number | undefined {
  const found = PATTERNS[mark].exec(plainSigns(text));
  if (!found) return undefined;
  const [, sign, grouped, plain = "", fraction = "", exponent = ""] = found;
  if (grouped && exponent) return undefined;
  const value = Number(`${sign}${grouped?.replace(/\D/g, "") ?? plain}.${fraction}${exponent}`);
  return Number.isFinite(value) ? value : undefined;
}

/** Full-width digits, the typographic minus, and the accountant's `(5)` and `5-`. */
function plainSigns(text: string): string {
  return text
    .replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize("NFKC"))
    .replace(/[−–]/g, "-")
    .replace(/^\((.*)\)$|^(.*)-$/, "-$1$2");
}

interface Doubt {
  readonly line: number;
  readonly text: string;
}

/** What the cells of one column show. */
export class DecimalEvidence {
  /** The marks that some cell can only be read with. */
  readonly proven = new Set<DecimalMark>();
  /** The first cell that has a value under each mark, and not the same. */
  doubt: Doubt | undefined;
  /** Between commas, `1.234` is the ordinary way to write a fraction. */
  suggestsPoint = false;

  constructor(
    private readonly isCommaSeparated: boolean,
    private readonly isWhole: boolean,
  ) {}

  add(text: string, line: number): void {
    const withPoint = readNumber(text, "point");
    const withComma = readNumber(text, "comma");
    if (withPoint === withComma) return;
    if (withPoint === undefined) this.proven.add("comma");
    else if (withComma === undefined) this.proven.add("point");
    else {
      this.doubt ??= { line, text };
      const isFraction = !Number.isInteger(withComma);
      if (this.isCommaSeparated && (!text.includes(",") || (this.isWhole && isFraction))) {
        this.suggestsPoint = true;
      }
    }
  }

  /** The column's own cells decide, or else the other columns'. Nothing, if they disagree. */
  verdict(columns: readonly DecimalEvidence[]): DecimalMark | undefined {
    const witnesses = this.proven.size > 0 ? [this] : columns;
    const marks = new Set(witnesses.flatMap(({ proven }) => [...proven]));
    if (this.suggestsPoint) marks.add("point");
    return marks.size === 1 ? [...marks][0] : undefined;
  }
}
