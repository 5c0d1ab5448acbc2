/** Runs a batch's rows on workers, by way of Restate, and within the batch's budget. */
import { usageOf, type AILimits } from "../../ai/index.js";
import { MEGABYTE } from "../../support/limits.js";
import type { Print } from "../batch/local-runner.js";
import {
  BatchError,
  type PlainObject,
  type Postponed,
  type Row,
  type RowResult,
  type RowRunner,
} from "../batch/row.js";
import { badRow } from "../batch/run-row.js";
import isLimits from "../batch/schemas.js?limitsSchema.validator";
import { InvocationFailed, type Ingress } from "./ingress.js";
import {
  exactJson,
  LIMIT_FLAGS,
  MAX_ROW_MESSAGE_BYTES,
  MODEL_LIMITS,
  type Refused,
  type RowAnswer,
  type RowRequest,
  type RowTarget,
} from "./protocol.js";
import isRowAnswer from "./protocol.js?rowAnswerSchema.validator";
import { UNKNOWN_USAGE, type Submissions } from "./submissions.js";

interface RestateRunnerOptions {
  readonly ingress: Ingress;
  readonly target: RowTarget;
  /** Tells this batch's rows from any other's. */
  readonly batchId: string;
  readonly submissions: Submissions;
  readonly limits: AILimits;
  /** What the workers allow each row. */
  readonly rowLimits: AILimits;
  readonly stdout: Print;
  readonly stderr: Print;
  readonly warn: (message: string) => void;
}

const CHECK_TIMEOUT_MS = 60_000;
const SILENCE_MS = 120_000;
const INTERRUPTED: Postponed = { postponed: "the batch was interrupted" };

/**
 * Asks a worker whether it would run the target, and gives its limits for a row. Throws a
 * `BatchError` if not, or if the batch's `limits` could not be kept to.
 */
export async function checkWorkers(
  ingress: Ingress,
  target: RowTarget,
  limits: AILimits,
  signal: AbortSignal,
): Promise<AILimits> {
  const timeout = AbortSignal.timeout(CHECK_TIMEOUT_MS);
  let answer: PlainObject;
  try {
    answer = await ingress.call(
      "check",
      JSON.stringify(target),
      AbortSignal.any([signal, timeout]),
    );
  } catch (error) {
    if (error instanceof BatchError) throw error;
    throw new BatchError(`Restate got no answer from a worker${whyUnanswered(error)}`);
  }
  if (typeof answer.refused === "string") throw new BatchError(answer.refused);
  const rowLimits = answer.limits as AILimits;
  if (!isLimits(rowLimits)) throw notAWorker();
  const unbounded = MODEL_LIMITS.find(
    (name) => limits[name] !== undefined && rowLimits[name] === undefined,
  );
  if (unbounded) {
    const flag = `\`${LIMIT_FLAGS[unbounded]}\``;
    throw new BatchError(
      `${flag} can't be kept to, as the workers put no such limit on a row; start each with a ${flag} of its own`,
    );
  }
  return rowLimits;
}

function whyUnanswered(error: unknown): string {
  if (!(error instanceof InvocationFailed)) return " within a minute; is one running?";
  const remedy = error.message.includes("401 Unauthorized")
    ? "the server must sign its requests with the worker's `--identity-key`"
    : "is one running?";
  return `: ${error.message}; ${remedy}`;
}

export class RestateRunner implements RowRunner {
  /** How many rows this invocation has sent whose holds may yet be released. */
  private awaited = 0;
  /** Rows that ended without saying what they spent. */
  private readonly unaccounted = new Set<number>();
  private readonly waiting: (() => void)[] = [];

  private readonly silence: NodeJS.Timeout;

  constructor(private readonly setup: RestateRunnerOptions) {
    const message =
      "no row has finished for two minutes; if no worker is up, or the server hangs, the batch waits";
    this.silence = setTimeout(() => setup.warn(message), SILENCE_MS).unref();
  }

  async run(row: Row, signal: AbortSignal): Promise<RowResult | Postponed> {
    const { target, submissions, limits, rowLimits } = this.setup;
    // Restate may never have got an earlier invocation's try, which must then keep to its own hold.
    const held = submissions.heldBy(row.number);
    const request: RowRequest = { ...target, row, reserved: boundedBy(limits, held ?? rowLimits) };
    const body = exactJson(request);
    if (Buffer.byteLength(body) > MAX_ROW_MESSAGE_BYTES) {
      return badRow(`a row for a worker may take ${MAX_ROW_MESSAGE_BYTES / MEGABYTE} MB`, row.line);
    }

    const wasSent = held !== undefined;
    for (let name; !wasSent && (name = submissions.exceeded(limits, rowLimits));) {
      if (this.awaited === 0) {
        return {
          postponed:
            `the budget, which counts earlier invocations too, stopped row ${row.number}: ` +
            `of \`${LIMIT_FLAGS[name]} ${limits[name]}\`, ${submissions.used(name)} is used, ` +
            `and the workers let a row take ${rowLimits[name]}`,
        };
      }
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    }
    if (signal.aborted) return INTERRUPTED;

    const answer = await this.send(row.number, body, signal);
    if (!("refused" in answer)) return answer;
    // The refusal of an earlier invocation's try may be out of date.
    return wasSent ? this.run(row, signal) : { postponed: `row ${row.number}: ${answer.refused}` };
  }

  /** Only now does the row's try end, so that a kill before it leads to the same answer again. */
  written(row: number, { usage }: RowResult): void {
    this.silence.refresh();
    this.setup.submissions.end(row, this.unaccounted.delete(row) ? undefined : usage);
  }

  private async send(
    row: number,
    body: string,
    signal: AbortSignal,
  ): Promise<RowResult | Postponed | Refused> {
    const { ingress, batchId, submissions, rowLimits, stdout, stderr, warn } = this.setup;
    const key = `${batchId}-${row}-${submissions.begin(row, rowLimits)}`;
    this.awaited++;
    try {
      const answer = readAnswer(await ingress.callOnce("row", body, key, signal));
      if ("refused" in answer) {
        submissions.end(row, usageOf([]));
        return answer;
      }
      if (answer.stdout) await stdout(answer.stdout);
      if (answer.stderr) await stderr(answer.stderr);
      for (const warning of answer.warnings ?? []) warn(warning);
      return answer.result;
    } catch (error) {
      if (signal.aborted) return INTERRUPTED;
      if (!(error instanceof InvocationFailed)) throw error;
      this.unaccounted.add(row);
      const message = `Restate ended the row, and what it had spent is not known: ${error.message}`;
      return { error: { code: "Aborted", message }, usage: UNKNOWN_USAGE };
    } finally {
      // By the next turn, the batch has written the result and the row's hold is released.
      setImmediate(() => {
        this.awaited--;
        for (const wake of this.waiting.splice(0)) wake();
      });
    }
  }
}

/** Where the batch has no limit, workers are free to change theirs while it runs. */
function boundedBy(limits: AILimits, held: AILimits): AILimits {
  const names = MODEL_LIMITS.filter((name) => limits[name] !== undefined);
  return Object.fromEntries(names.map((name) => [name, held[name]]));
}

function readAnswer(answer: PlainObject): RowAnswer {
  if (isRowAnswer(answer)) return answer as unknown as RowAnswer;
  throw notAWorker();
}

function notAWorker(): BatchError {
  return new BatchError("the answer at `--restate` is not that of an `aifx worker`");
}
