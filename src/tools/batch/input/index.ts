/** Opens a file of rows. All of it is read first, so that any doubt is raised before a row runs. */
import { extname } from "node:path";
import type { Warn } from "../../../support/host-callbacks.js";
import type { RowShape } from "../row-shape.js";
import { InputFile, type InputOptions, type RowSource } from "./input-file.js";
import { openJson } from "./json.js";

export type { InputOptions } from "./input-file.js";

export interface BatchInput extends RowSource {
  /** The SHA-256 of the file's bytes. */
  readonly digest: string;
}

const TABLE = [".csv", ".tsv", ".tab"];
const LINES = [".jsonl", ".ndjson"];
const STARTS_AS_JSON = /^\s*(?:\{\s*["}]|\[\s*[[\]{"\d-])/;

/** Throws a `BatchError` that names the cause. */
export async function openInput(
  path: string,
  shape: RowShape,
  options: InputOptions,
  warn: Warn,
  signal?: AbortSignal,
): Promise<BatchInput> {
  const file = await InputFile.open(path, options.encoding, warn, signal);
  const digest = await file.digest();
  const extension = extname(path).toLowerCase();
  const isLines = LINES.includes(extension);
  const isJson =
    isLines ||
    extension === ".json" ||
    (!TABLE.includes(extension) && STARTS_AS_JSON.test(await file.head()));
  if (isJson) return { ...(await openJson(file, isLines, shape, warn)), digest };
  const { openTable } = await import("./table.js");
  return { ...(await openTable(file, shape, options, warn)), digest };
}
