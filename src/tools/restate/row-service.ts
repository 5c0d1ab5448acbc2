/**
 * What a worker does for Restate. Whatever a row itself does, failing included, is an answer.
 * A handler throws only to have Restate try the row again, on this worker or another.
 */
import type { Context } from "@restatedev/restate-sdk";
import { usageOf, type AILimits } from "../../ai/index.js";
import { hideInBugReport } from "../../data/secrets/hider.js";
import { malformedField, type ObjectSchema, type ShapeValidator } from "../../data/shapes.js";
import { textInMemory, type JournalText } from "../../journal/read.js";
import { readRecording, type Recording } from "../../journal/recording.js";
import { describeThrown, Fault } from "../../support/fault.js";
import { MEGABYTE } from "../../support/limits.js";
import { listNames } from "../../support/words.js";
import { isPlainObject, type RowResult } from "../batch/row.js";
import { RowSecrets, runRow, type RowOptions, type RowScript } from "../batch/run-row.js";
import type { ProjectScripts } from "./project-scripts.js";
import {
  LIMIT_FLAGS,
  MAX_ROW_MESSAGE_BYTES,
  MODEL_LIMITS,
  PROTOCOL_VERSION,
  rowRequestSchema,
  targetSchema,
  type CheckAnswer,
  type FinishedRow,
  type Refused,
  type RowAnswer,
  type RowRequest,
  type RowTarget,
} from "./protocol.js";
import validateRowRequest from "./protocol.js?rowRequestSchema.validator";
import validateTarget from "./protocol.js?targetSchema.validator";
import { StepLog, StepRecorder, type History } from "./step-recorder.js";

interface RowServiceOptions {
  readonly scripts: ProjectScripts;
  /** For each row. */
  readonly options: RowOptions;
  /** How long Restate waits for a worker that sends nothing. */
  readonly stallMs: number;
  /** Aborts when the worker wants to stop. */
  readonly leaving: AbortSignal;
}

interface Attempt {
  readonly log: StepLog;
  readonly past: JournalText;
  /** Aborts, with what to throw, when the row can't go on here. */
  readonly lost: AbortController;
}

/** Ends an attempt in good order, so it is worth no warning. */
export class HandOver extends Error {
  constructor() {
    super("the worker is stopping, and hands the row over");
  }
}

/** A row that brings its worker down must not do so for ever. */
const MAX_ATTEMPTS = 30;
const BEATS_PER_STALL = 4;
const MAX_PRINTED_LENGTH = 1_000_000;
const JOURNAL_NAME = "in Restate";

export class RowService {
  private readonly limits: AILimits;

  constructor(private readonly setup: RowServiceOptions) {
    const { calls, costUsd, tokens } = setup.options.limits ?? {};
    this.limits = { calls, costUsd, tokens };
  }

  check(data: unknown): CheckAnswer {
    const refusal = refusalOf(data, targetSchema, validateTarget);
    const script = refusal ?? this.setup.scripts.find(data as RowTarget);
    return "refused" in script ? script : { limits: this.limits };
  }

  async row(context: Context, data: unknown): Promise<RowAnswer> {
    const lost = new AbortController();
    const { attemptCompletedSignal: ended } = context.request();
    ended.addEventListener("abort", () => lost.abort(new Error("Restate ended the attempt")));
    const log = new StepLog(context, (error) => lost.abort(error));
    const history = await log.read();
    if (history.answer) return history.answer;

    const heartbeat = setInterval(log.beat, this.setup.stallMs / BEATS_PER_STALL);
    const answer = await this.answer(data, history, log, lost).finally(() =>
      clearInterval(heartbeat),
    );
    return log.finish(answer);
  }

  private async answer(
    data: unknown,
    { text, attempts }: History,
    log: StepLog,
    lost: AbortController,
  ): Promise<RowAnswer> {
    const past = textInMemory(JOURNAL_NAME, Buffer.from(text));
    let recording: Recording | undefined;
    const giveUp = (message: string): FinishedRow => ({
      result: { error: { code: "HostError", message }, usage: spentIn(recording) },
    });
    try {
      recording = await readRecording(past);
    } catch (error) {
      // During an upgrade, a later release may have begun the row, and may soon get it back.
      if (!(error instanceof Fault) || attempts < MAX_ATTEMPTS) throw error;
      return giveUp(error.message);
    }

    const accepted = this.accept(data);
    if ("refused" in accepted) {
      if (recording.effects.size + recording.wasted.length === 0) return accepted;
      // The row has had effects, so it waits a while for a worker that can go on with it.
      if (attempts < MAX_ATTEMPTS) throw new Error(accepted.refused);
      return giveUp(`the row was begun, but ${accepted.refused}`);
    }
    if (attempts > MAX_ATTEMPTS) {
      return giveUp(`${MAX_ATTEMPTS} workers in turn stopped before they had finished the row`);
    }
    try {
      return await this.run(accepted.request, accepted.script, { log, past, lost });
    } catch (error) {
      lost.signal.throwIfAborted();
      const report = hideInBugReport(describeThrown(error), accepted.script.engine.services.env);
      return giveUp(`aifx itself failed, which is a bug: ${report}`);
    }
  }

  private accept(data: unknown): { request: RowRequest; script: RowScript } | Refused {
    const refusal = refusalOf(data, rowRequestSchema, validateRowRequest);
    if (refusal) return refusal;
    const request = data as RowRequest;
    const { reserved = {} } = request;
    const exceeded = MODEL_LIMITS.find(
      (name) => (this.limits[name] ?? Infinity) > (reserved[name] ?? Infinity),
    );
    if (exceeded) {
      return {
        refused:
          `the worker lets a row use more than the ${reserved[exceeded]} that the batch set aside; ` +
          `give every worker the same \`${LIMIT_FLAGS[exceeded]}\``,
      };
    }
    const script = this.setup.scripts.find(request);
    return "refused" in script ? script : { request, script };
  }

  private async run(
    request: RowRequest,
    script: RowScript,
    attempt: Attempt,
  ): Promise<FinishedRow> {
    const { options, leaving } = this.setup;
    const { log, past, lost } = attempt;
    const warnings = new Set<string>();
    const journal = new StepRecorder({
      log,
      past,
      script: request.script,
      entry: request.entry,
      warn: (message) => warnings.add(`row ${request.row.number}: ${message}`),
      leaving,
      handOver: () => lost.abort(new HandOver()),
    });
    const stdout = new Printed();
    const stderr = new Printed();
    const own = { signal: lost.signal, stdout: stdout.write, stderr: stderr.write };
    let result = await runRow(script, request.row, { ...options, ...own }, journal);
    lost.signal.throwIfAborted();

    const safeMessage = journal.ending?.fault?.message;
    if ("error" in result && safeMessage !== undefined) {
      result = { ...result, error: { ...result.error, message: safeMessage } };
    }
    if (stdout.isCut || stderr.isCut) {
      journal.warn(
        `it printed more than the ${MAX_PRINTED_LENGTH} characters that a worker sends back`,
      );
    }
    const secrets = new RowSecrets(script, options);
    return fitting({
      result: secrets.inResult(result, (message) => warnings.add(message)),
      stdout: secrets.inText(stdout.lines),
      stderr: secrets.inText(stderr.lines),
      warnings: [...warnings],
    });
  }
}

function refusalOf(
  data: unknown,
  { properties }: ObjectSchema,
  validate: ShapeValidator,
): Refused | undefined {
  if (!isPlainObject(data)) return { refused: "the request is not a JSON object" };
  if (typeof data.version === "number" && data.version > PROTOCOL_VERSION) {
    return {
      refused: `the request has version ${data.version}, and the worker reads up to version ${PROTOCOL_VERSION}; upgrade its aifx`,
    };
  }
  const unknown = Object.keys(data).filter((name) => !Object.hasOwn(properties, name));
  if (unknown.length > 0) {
    return {
      refused: `a request can't set ${listNames(unknown)}; capabilities, limits and models are the worker's own`,
    };
  }
  const bad = malformedField(data, validate);
  return bad ? { refused: `the request's \`${bad}\` is missing or malformed` } : undefined;
}

/** What a row prints, for the batch to show. */
class Printed {
  isCut = false;
  private text = "";

  readonly write = (text: string): void => {
    // Never part of a text, which could end in the first half of a secret.
    this.isCut ||= this.text.length + text.length > MAX_PRINTED_LENGTH;
    if (!this.isCut) this.text += text;
  };

  get lines(): string {
    return this.text === "" || this.text.endsWith("\n") ? this.text : `${this.text}\n`;
  }
}

function fitting(finished: FinishedRow): FinishedRow {
  if (Buffer.byteLength(JSON.stringify(finished)) <= MAX_ROW_MESSAGE_BYTES) return finished;
  const message = `the result is larger than the ${MAX_ROW_MESSAGE_BYTES / MEGABYTE} MB that a worker sends back`;
  const { usage } = finished.result;
  return { ...finished, result: { error: { code: "LimitExceeded", message }, usage } };
}

function spentIn(recording: Recording | undefined): RowResult["usage"] {
  const effects = [...(recording?.effects.values() ?? [])];
  const charges = effects.flatMap(({ finish }) => finish?.outcome.charges ?? []);
  return usageOf([...charges, ...(recording?.wasted ?? [])]);
}
