/** Rows from JSON and JSON Lines. */
import { readJson } from "../../../data/json/read.js";
import { mayBeNull } from "../../../language/vm/data/mapping.js";
import { describeThrown } from "../../../support/fault.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { runAtOnce } from "../../../support/work.js";
import { fieldKind, findNamed, soleField, type Field, type RowShape } from "../row-shape.js";
import { BadRow, isPlainObject, parsePlain, quoted, type Json, type PlainObject } from "../row.js";
import { checkColumns, requireWritable, tryReading } from "./input-file.js";
import type { InputFile, RowReading, RowSource } from "./input-file.js";

/** Keys may differ in every row, and memory must not grow with them. */
const MAX_REMEMBERED_KEYS = 1_000;

export async function openJson(
  file: InputFile,
  isNamedLines: boolean,
  shape: RowShape,
  warn: Warn,
): Promise<RowSource> {
  const form = chooseForm(await file.head(), isNamedLines, shape);
  const values = (): AsyncIterable<RowReading> =>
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
          "data" in reading
            ? tryReading(reading.line, () => readRow(reading.data, shape))
            : reading;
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
  const isWhole = parsePlain(first) !== undefined;
  if (!first.startsWith("[")) {
    return isNamedLines || isWhole || first === "" ? "lines" : "sequence";
  }
  if (isWhole && second !== undefined) return "lines";
  const sole = soleField(shape);
  const takesArrays = sole !== undefined && ["list", "tuple"].includes(fieldKind(sole.type));
  return isNamedLines && takesArrays && first !== "[" ? "lines" : "array";
}

/** Whether the value's keys are columns. If not, it is itself the entry's argument. */
function hasColumns(data: Json, shape: RowShape): data is PlainObject {
  if (!isPlainObject(data) || shape.kind === "whole") return false;
  const sole = soleField(shape);
  if (!sole || Object.keys(data).some((key) => findNamed([sole], key))) return true;
  return !["record", "map", "any", "union", "enum"].includes(fieldKind(sole.type));
}

function fieldFor(key: string, data: PlainObject, shape: RowShape): Field | undefined {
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

/** A comment, or the fence around text that was copied from a chat. */
const NOT_DATA = /^(?:\/\/|#|```)/;

/** A line that is not JSON is a bad row, as the lines below it can still be read. */
async function* readLines(file: InputFile): AsyncGenerator<RowReading> {
  for await (const { line, text } of file.lines()) {
    const content = text.trim();
    if (content === "" || NOT_DATA.test(content)) continue;
    const json = content.replace(/,$/, "");
    let data: Json;
    try {
      data = JSON.parse(json) as Json;
    } catch (error) {
      yield { line, problem: `the line is not JSON: ${describeThrown(error)}` };
      continue;
    }
    let repeated: string | undefined;
    const onRepeatedKey = (key: string): void => void (repeated ??= key);
    runAtOnce(readJson(json, { hold: () => {} }, { onRepeatedKey }));
    yield readingOf(data, repeated, line);
  }
}

/** The items of one `array`, or a `sequence` of values that may each take several lines. */
async function* readDocument(
  file: InputFile,
  form: "array" | "sequence",
): AsyncGenerator<RowReading> {
  const { JSONParser, TokenType } = await import("@streamparser/json");
  const parser = new JSONParser(
    form === "array" ? { paths: ["$.*"], keepStack: false } : { paths: ["$"], separator: "" },
  );
  const values: RowReading[] = [];
  /** The keys so far of each object that is open. */
  const objects: Set<string>[] = [];
  let lastString = "";
  let repeated: string | undefined;
  parser.onToken = ({ token, value }) => {
    if (token === TokenType.STRING) lastString = value as string;
    else if (token === TokenType.LEFT_BRACE) objects.push(new Set());
    else if (token === TokenType.RIGHT_BRACE) objects.pop();
    else if (token === TokenType.COLON) {
      if (objects.at(-1)?.has(lastString)) repeated ??= lastString;
      objects.at(-1)?.add(lastString);
    }
  };
  parser.onValue = ({ value }) => {
    values.push(readingOf(value as Json, repeated));
    repeated = undefined;
  };

  let line = 1;
  for await (const piece of file.text()) {
    // A line at a time, since the parser's errors don't say where they are.
    for (const text of piece.split(/(?<=\n)/)) {
      try {
        parser.write(text);
      } catch {
        const hint = "JSON has no comments, no NaN and no comma after the last item";
        throw file.refusal(
          `this is not valid JSON, at or just before ${quoted(text.trim())}; ${hint}`,
          line,
        );
      }
      if (text.endsWith("\n")) line++;
    }
    yield* values.splice(0);
  }
  try {
    if (!parser.isEnded) parser.end();
  } catch {
    throw file.refusal("the JSON ends before it is complete; is the file cut short?", line);
  }
  yield* values;
}

/** Of a key that one object gives twice, a parser keeps only the last value. */
function readingOf(data: Json, repeatedKey: string | undefined, line?: number): RowReading {
  if (repeatedKey === undefined) return { line, data };
  return { line, problem: `the key ${quoted(repeatedKey)} is given twice` };
}
