/** Numbers as spreadsheets write them, and how a file shows which mark is its decimal one. */

export type DecimalMark = "point" | "comma";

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

export interface Doubt {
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
