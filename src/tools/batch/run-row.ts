/** Runs the entry on one row, wherever that happens. */
import { usageOf } from "../../ai/index.js";
import { ERR, RESULT } from "../../language/check/builtin-types.js";
import { expand } from "../../language/check/type-structure.js";
import { UNIT } from "../../language/check/types.js";
import type { Journal } from "../../journal/journal.js";
import type { RunOptions } from "../../runtime/api.js";
import type { Engine } from "../../runtime/engine.js";
import type { Entry } from "../../runtime/entry.js";
import { RunError } from "../../runtime/errors.js";
import type { CompiledProgram } from "../../runtime/program.js";
import type { BudgetOption } from "../../runtime/run-handlers.js";
import { show, ToHost, type Compound, type Meter, type Value } from "../../language/vm/index.js";
import { decodeRow } from "./decode-row.js";
import { encodeValue } from "./encode-value.js";
import { BadRow, type Json, type Row, type RowError, type RowResult } from "./row.js";
import type { RowShape } from "./row-shape.js";

export interface RowScript {
  readonly engine: Engine;
  readonly program: CompiledProgram;
  /** It has passed `requireGrant`. */
  readonly entry: Entry;
  readonly shape: RowShape;
}

export type RowOptions = Omit<RunOptions, "args" | "entry"> & BudgetOption;

type Ending = { value: Json } | { error: RowError };

export async function runRow(
  script: RowScript,
  row: Row,
  options: RowOptions,
  journal?: Journal,
): Promise<RowResult> {
  const { program, entry, shape } = script;
  try {
    const args = decodeRow(entry, shape, row.data);
    const { value: ending = endingOfExit(entry), usage } = await program.run(
      entry,
      { ...options, args },
      (value, meter) => endingOf(script, value, meter),
      journal,
    );
    return { ...ending, usage };
  } catch (error) {
    if (error instanceof BadRow) return badRow(error.message, row.line);
    if (!(error instanceof RunError)) throw error;
    return { error: rowError(error), usage: error.usage ?? usageOf([]) };
  }
}

export function badRow(problem: string, line: number | undefined): RowResult {
  const message = line === undefined ? problem : `line ${line}: ${problem}`;
  return { error: { code: "BadRow", message }, usage: usageOf([]) };
}

/** After `exit(0)`. A `null` would pass for a value of the entry's type. */
function endingOfExit({ result }: Entry): Ending {
  const declared = expand(result);
  const isResult = declared.kind === "named" && declared.definition === RESULT;
  if (expand(isResult ? declared.arguments[0]! : declared) === UNIT) return { value: null };
  return { error: { code: "ScriptError", message: "the script exited without giving a value" } };
}

function endingOf(
  { engine, entry }: RowScript,
  returned: Value,
  meter: Meter,
): Ending | Promise<Ending> {
  const declared = expand(entry.result);
  const isResult = declared.kind === "named" && declared.definition === RESULT;
  const isErr = isResult && (returned as Compound).shape === ERR;
  const content = isResult ? (returned as Compound).at(0) : returned;
  const type = isResult ? declared.arguments[isErr ? 1 : 0]! : declared;
  return new ToHost([content], [type], engine.services.records, meter).inTurns<Ending>(([copy]) => {
    const value = encodeValue(copy, type);
    if (!isErr) return { value };
    return { error: { code: "Err", message: show(content, type, meter), value } };
  });
}

function rowError({ code, message, aiError, scriptStack }: RunError): RowError {
  if (!aiError) return { code, message, scriptStack };
  const { retryable, provider, status, raw } = aiError;
  const details = { code: aiError.code, retryable, provider, status, raw };
  return { code, message, aiError: details, scriptStack };
}
