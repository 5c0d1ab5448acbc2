/** From the text of a cell to JSON, by the type that it is meant for. */
import { BadRow, quoted, type Json } from "../row.js";
import { kindOf, type Field } from "../row-shape.js";
import { readNumber, type DecimalMark } from "./numbers.js";
import { requireWritable } from "./source.js";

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
  const kind = kindOf(field.type);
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
      const json = jsonIn(text);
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

function jsonIn(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}
