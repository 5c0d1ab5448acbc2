/** Rows from JSON and JSON Lines. */
import { mayBeNull } from "../../../language/vm/data/mapping.js";
import { BadRow, isJsonObject, quoted, type Json, type JsonObject } from "../row.js";
import { findNamed, kindOf, soleField, type Field, type RowShape } from "../row-shape.js";
import { checkColumns } from "./columns.js";
import type { InputFile } from "./input-file.js";
import { readDocument, readLines } from "./json-values.js";
import { attempt, requireWritable, type Reading, type RowSource, type Warn } from "./source.js";

/** Keys may differ in every row, and memory must not grow with them. */
const MAX_REMEMBERED_KEYS = 1_000;

export async function openJson(
  file: InputFile,
  isNamedLines: boolean,
  shape: RowShape,
  warn: Warn,
): Promise<RowSource> {
  const form = chooseForm(await file.head(), isNamedLines, shape);
  const values = (): AsyncIterable<Reading> =>
    form === "lines" ? readLines(file) : readDocument(file, form);

  const found = new Set<Field>();
  const names = new Set<string>();
  const extra = new Set<string>();
  let count = 0;
  for await (const reading of values()) {
    count++;
    if (!("data" in reading) || !hasColumns(reading.data, shape)) continue;
    for (const key of Object.keys(reading.data)) {
      const field = fieldFor(key, reading.data, shape);
      if (field) found.add(field);
      else if (extra.size < MAX_REMEMBERED_KEYS) extra.add(key);
      if (names.size < MAX_REMEMBERED_KEYS) names.add(key);
    }
  }
  if (count === 0 && form !== "array") throw file.refusal("the file is empty: it has no rows");
  if (names.size > 0) {
    checkColumns(file, shape, { noun: "key", found, names: [...names], extra: [...extra] }, warn);
  }
  return {
    count,
    async *rows() {
      for await (const reading of values()) {
        yield () =>
          "data" in reading ? attempt(reading.line, () => readRow(reading.data, shape)) : reading;
      }
    },
  };
}

/** People give either extension to either form, so the content has its say. */
function chooseForm(
  head: string,
  isNamedLines: boolean,
  shape: RowShape,
): "array" | "sequence" | "lines" {
  const lines = head.split("\n").map((line) => line.trim());
  const [first = "", second] = lines.filter((line) => !/^(?:$|\/\/|```)/.test(line));
  if (first === "{") return "sequence";
  const isWhole = isJson(first);
  if (!first.startsWith("[")) {
    return isNamedLines || isWhole || first === "" ? "lines" : "sequence";
  }
  if (isWhole && second !== undefined) return "lines";
  const sole = soleField(shape);
  const takesArrays = sole !== undefined && ["list", "tuple"].includes(kindOf(sole.type));
  return isNamedLines && takesArrays && first !== "[" ? "lines" : "array";
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Whether the value's keys are columns. If not, it is itself the entry's argument. */
function hasColumns(data: Json, shape: RowShape): data is JsonObject {
  if (!isJsonObject(data) || shape.kind === "whole") return false;
  const sole = soleField(shape);
  if (!sole || Object.keys(data).some((key) => findNamed([sole], key))) return true;
  return !["record", "map", "any", "union", "enum"].includes(kindOf(sole.type));
}

function fieldFor(key: string, data: JsonObject, shape: RowShape): Field | undefined {
  const sole = soleField(shape);
  if (sole && Object.keys(data).length === 1) return sole;
  const field = findNamed(shape.fields, key);
  return field && (field.name === key || !Object.hasOwn(data, field.name)) ? field : undefined;
}

function readRow(data: Json, shape: RowShape): Json {
  if (!hasColumns(data, shape)) {
    const sole = soleField(shape);
    requireWritable(data);
    return sole ? Object.fromEntries([[sole.name, data]]) : data;
  }
  const members = new Map<string, Json>();
  for (const [key, value] of Object.entries(data)) {
    const field = fieldFor(key, data, shape);
    if (!field && !shape.rest) continue;
    if (value === null && field?.hasDefault && !mayBeNull(field.type)) continue;
    const name = field?.name ?? key;
    if (members.has(name)) throw new BadRow(`${quoted(key)} and another key are both \`${name}\``);
    members.set(name, requireWritable(value));
  }
  return Object.fromEntries(members);
}
