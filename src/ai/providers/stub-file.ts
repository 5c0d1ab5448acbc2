import { readFile } from "node:fs/promises";
import { decodeText } from "../../data/encodings/unicode.js";
import { parseKeepingDigits, type JsonObject } from "../../data/json/read.js";
import { describeFileError, describeThrown } from "../../support/fault.js";
import { meterWithoutRun, Work } from "../../support/work.js";
import { AIError, AIErrorCode } from "../model/error.js";
import { FINISH_REASONS, type FinishReason } from "../model/reply.js";
import type { Validators } from "../schema/validators.js";

/** One entry of a stub file. */
export interface ScriptedReply {
  /** It answers only a last message that holds this text. */
  readonly when?: string;
  /** It is never used up. */
  readonly repeat?: boolean;
  readonly text?: string;
  readonly thinking?: string;
  readonly image?: { readonly base64: string; readonly mime_type: string };
  readonly json?: unknown;
  readonly tool_calls?: readonly { id?: string; name: string; arguments?: JsonObject }[];
  readonly finish_reason?: FinishReason;
  readonly input_tokens?: number;
  readonly output_tokens?: number;
  readonly error?: {
    readonly code: AIErrorCode;
    readonly message?: string;
    readonly status?: number;
    readonly retry_after_ms?: number;
  };
}

const text = { type: "string" };
const count = { type: "integer", minimum: 0, maximum: Number.MAX_SAFE_INTEGER };

function record(properties: JsonObject, ...required: string[]): JsonObject {
  return { type: "object", properties, required, additionalProperties: false };
}

const TOOL_CALL = record({ id: text, name: text, arguments: { type: "object" } }, "name");
const ERROR = record(
  { code: { enum: Object.keys(AIErrorCode) }, message: text, status: count, retry_after_ms: count },
  "code",
);
const REPLY = record({
  when: text,
  repeat: { type: "boolean" },
  text,
  thinking: text,
  image: record({ base64: text, mime_type: text }, "base64", "mime_type"),
  json: true,
  tool_calls: { type: "array", items: TOOL_CALL },
  finish_reason: { enum: FINISH_REASONS },
  input_tokens: count,
  output_tokens: count,
  error: ERROR,
});
const FILE = record(
  { version: { enum: [1] }, replies: { type: "array", items: REPLY } },
  "version",
  "replies",
);

/** Throws `ModelNotFound` if the file can't be read, and `ProtocolError` if it is no stub file. */
export async function loadScript(file: string, validators: Validators): Promise<ScriptedReply[]> {
  const bytes = await readFile(file).catch((error: unknown) => {
    const message = `the stub file ${file} can't be read: ${describeFileError(error)}`;
    throw new AIError("ModelNotFound", message);
  });
  const refuse = (problem: string): AIError =>
    new AIError("ProtocolError", `the stub file ${file} is not valid: ${problem}`);

  let text: string;
  let script: unknown;
  try {
    text = decodeText(bytes);
    script = parseKeepingDigits(text);
  } catch (error) {
    throw refuse(describeThrown(error));
  }
  // The file is the host's, and no run's to pay for.
  const work = new Work(meterWithoutRun(), () => {});
  const validator = await validators.of(FILE, work);
  const problem = await work.drive(validator.problemIn(text, work));
  if (problem) throw refuse(problem);

  const { replies } = script as { replies: ScriptedReply[] };
  const unclear = replies.findIndex((reply) => {
    const kinds = [reply.text ?? reply.tool_calls ?? reply.image, reply.json, reply.error];
    return kinds.filter((kind) => kind !== undefined).length !== 1;
  });
  if (unclear >= 0) {
    throw refuse(
      `$.replies[${unclear}] needs one of: text, tool_calls or image (which may go together), json, error`,
    );
  }
  return replies;
}
