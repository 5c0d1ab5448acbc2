/** Runs the entry on one row, wherever that happens. */
import { usageOf } from "../../ai/index.js";
import { Finder } from "../../data/secrets/finder.js";
import { Hider, type Hide } from "../../data/secrets/hider.js";
import { secretVariables } from "../../data/secrets/rule.js";
import type { Journal } from "../../journal/journal.js";
import { mark } from "../../journal/marks.js";
import { ERR, RESULT } from "../../language/check/builtin-types.js";
import { expand } from "../../language/check/type-structure.js";
import { UNIT } from "../../language/check/types.js";
import { show, ToHost, type Compound, type Meter, type Value } from "../../language/vm/index.js";
import type { RunOptions } from "../../runtime/api.js";
import type { Engine } from "../../runtime/engine.js";
import type { Entry } from "../../runtime/entry.js";
import { RunError } from "../../runtime/errors.js";
import type { CompiledProgram } from "../../runtime/program.js";
import type { BudgetOption } from "../../runtime/run-handlers.js";
import { decodeRow, encodeValue } from "./row-data.js";
import type { RowShape } from "./row-shape.js";
import { BadRow, type Json, type Row, type RowError, type RowResult } from "./row.js";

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
    const args = decodeRow(entry, shape, row.data, script.engine.services.records);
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
    const value = encodeValue(copy, type, engine.services.records);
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

/** Keeps the secret variables that a row may read out of the batch's output, and out of Restate. */
export class RowSecrets {
  readonly inText: Hide;
  private readonly finder: Finder;
  private readonly names: ReadonlyMap<string, string>;

  constructor({ engine }: RowScript, { allowEnv = [] }: RowOptions) {
    const secrets = secretVariables(engine.services.env, allowEnv);
    this.names = new Map([...secrets].map(([name, secret]) => [secret, name]));
    this.finder = new Finder(secrets.values());
    this.inText = this.hider().text;
  }

  /** It warns of a value that it changes, as the text may be no credential at all. */
  inResult(result: RowResult, warn: (message: string) => void): RowResult {
    const inValue = new Set<string>();
    const hider = this.hider((name) => inValue.add(name));
    let hidden: RowResult;
    if ("value" in result) hidden = { ...result, value: hider.data(result.value) };
    else {
      const { message, value, aiError } = result.error;
      const worded = this.hider().data({ message, ...(aiError && { aiError }) });
      const given = value !== undefined && { value: hider.data(value) };
      hidden = { ...result, error: { ...result.error, ...worded, ...given } };
    }
    for (const name of inValue) {
      warn(
        `a row's result has ${mark(name)} in place of that variable's value; ` +
          "if it is no secret, give it a name that doesn't look like one",
      );
    }
    return hidden;
  }

  private hider(onFound?: (name: string) => void): Hider {
    return new Hider(this.finder, (_, secret) => {
      const name = this.names.get(secret)!;
      onFound?.(name);
      return mark(name);
    });
  }
}
