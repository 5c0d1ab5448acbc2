import { describeThrown } from "../../support/fault.js";
import { AIError } from "../errors/ai-error.js";
import type { Reply } from "../reply.js";
import type { JsonSchema, Request } from "../request.js";
import { readModelJson, type JsonReading, type Repair } from "../tolerant-json/index.js";
import { writeJson } from "./long-integers.js";
import { parseJson } from "./read.js";
import { allowanceFor, type Validator } from "./schema.js";

const FENCE = "```";

export interface AnswerOptions {
  readonly provider: string;
  readonly validate?: Validator;
  /** If set, the reply is read through prose and loose notation, and this is told of each repair. */
  readonly onRepair?: (repair: Repair) => void;
}

type Answer = Pick<Reply, "text" | "finishReason" | "adapted">;

/** The JSON text of a reply, and nothing around it. Throws `SchemaValidation` if it won't do. */
export function jsonAnswer(reply: Answer, { provider, validate, onRepair }: AnswerOptions): string {
  const { finishReason, adapted } = reply;
  const text = adapted?.text ?? reply.text;
  const restoreJson = (json: string): string => adapted?.restore(json) ?? json;
  const refuse = (message: string): AIError =>
    new AIError("SchemaValidation", message, { provider, raw: text });
  if (finishReason === "length") {
    throw refuse("the reply reached the output limit before its JSON ended; raise max tokens");
  }
  if (finishReason === "content_filter") {
    throw refuse("the model refused, or its reply was filtered, so there is no JSON");
  }

  const allowance = allowanceFor(text.length);
  const problemIn = (json: string): string | undefined => validate?.(json, allowance);
  const reading = onRepair
    ? readModelJson(text, (json) => !problemIn(restoreJson(json)))
    : readStrictly(text);
  if (!reading.ok) throw refuse(reading.message);
  for (const repair of reading.repairs) onRepair?.(repair);
  const json = restoreJson(reading.json);
  const problem = problemIn(json);
  if (problem !== undefined) throw refuse(`the reply doesn't fit the schema: ${problem}`);
  return json;
}

function readStrictly(text: string): JsonReading {
  const trimmed = text.trim();
  if (parseJson(trimmed) !== undefined) return { ok: true, json: trimmed, repairs: [] };
  const json = unfence(trimmed);
  try {
    JSON.parse(json);
    return { ok: true, json, repairs: ["fence"] };
  } catch (error) {
    return {
      ok: false,
      problem: "malformed",
      message: `the reply is not JSON: ${describeThrown(error)}`,
    };
  }
}

/** From the first fence to the last, so that two blocks are never taken for one answer. */
function unfence(text: string): string {
  const start = text.indexOf(FENCE) + FENCE.length;
  const end = text.lastIndexOf(FENCE);
  if (end < start) return text;
  return text
    .slice(start, end)
    .replace(/^\s*json[5c]?/i, "")
    .trim();
}

/** Asks for JSON in words, for a target that has no structured mode. */
export function withJsonInstruction(request: Request, schema?: JsonSchema): Request {
  const content =
    schema === undefined
      ? "Reply with JSON and nothing else."
      : `Reply with JSON that fits this JSON Schema, and nothing else:\n${writeJson(schema)}`;
  const [first, ...rest] = request.messages;
  // Some chat templates take only one system message.
  const messages: Request["messages"] =
    first?.role === "system"
      ? [{ ...first, content: `${first.content}\n\n${content}` }, ...rest]
      : [{ role: "system", content }, ...request.messages];
  return { ...request, messages };
}
