/** Checks the names that a file has against the fields that the entry needs. */
import { nearestName } from "../../../support/spelling.js";
import { listNames } from "../../../support/words.js";
import { looseName, type Field, type RowShape } from "../row-shape.js";
import type { InputFile } from "./input-file.js";
import type { Warn } from "./source.js";

export interface Matching {
  readonly noun: "column" | "key";
  readonly line?: number;
  /** The fields that the file has. */
  readonly found: ReadonlySet<Field>;
  /** All of the file's names, and those that no field has. */
  readonly names: readonly string[];
  readonly extra: readonly string[];
}

/** Refuses a file that lacks what the entry needs, and warns once of what it ignores. */
export function checkColumns(
  file: InputFile,
  shape: RowShape,
  { noun, line, found, names, extra }: Matching,
  warn: Warn,
): void {
  const absent = shape.fields.filter((field) => !found.has(field));
  const hints = absent.flatMap(({ name }) => {
    const nearest = nearestName(looseName(name), extra.map(looseName));
    const similar = extra.find((each) => looseName(each) === nearest);
    return similar === undefined ? [] : [`; did you mean \`${similar}\` to be \`${name}\`?`];
  });
  const missing = found.size === 0 ? absent : absent.filter(({ isRequired }) => isRequired);
  if (missing.length > 0) {
    const wanted = listNames(
      missing.map(({ name }) => name),
      "or",
    );
    const has = `the file has ${listNames(names) || "none"}`;
    throw file.refusal(`there is no ${noun} ${wanted}; ${has}${hints.join("")}`, line);
  }
  if (extra.length > 0 && !shape.rest) {
    const ignored = `ignoring the ${noun}${extra.length > 1 ? "s" : ""} ${listNames(extra)}`;
    warn(file.about(`${ignored}, which the entry doesn't take${hints.join("")}`));
  }
}
