import { readJsonOrThrow } from "../../data/json/read.js";
import { readModelJson } from "../../data/json/tolerant.js";
import { parseWhole, writeTree, type JsonTree, type Repair } from "../../data/json/tree.js";
import { writeJson } from "../../data/json/write.js";
import type { Pausable, Work } from "../../support/work.js";
import { AIError } from "../model/error.js";
import type { Reply } from "../model/reply.js";
import type { JsonSchema, Request } from "../model/request.js";
import { RepeatedKey } from "./dialects/reshaping.js";
import type { Validator } from "./validators.js";

const FENCE = "```";

interface AnswerOptions {
  readonly provider: string;
  readonly validator?: Validator;
  /** If set, the reply is read through prose and loose notation, and this is told of each repair. */
  readonly onRepair?: (repair: Repair) => void;
}

type Answer = Pick<Reply, "text" | "finishReason" | "adapted">;

/** The reply won't do. The message says why. */
class Unusable extends Error {}

/** The JSON text of a reply, and nothing around it. Throws `SchemaValidation` if it won't do. */
export function* jsonAnswer(reply: Answer, options: AnswerOptions, work: Work): Pausable<string> {
  const raw = reply.adapted?.text ?? reply.text;
  try {
    return yield* readAnswer(raw, reply, options, work);
  } catch (error) {
    if (!(error instanceof Unusable || error instanceof RepeatedKey)) throw error;
    const { message } = error instanceof Unusable ? error : misfit(error.message);
    throw new AIError("SchemaValidation", message, { provider: options.provider, raw });
  }
}

function* readAnswer(
  text: string,
  { finishReason, adapted }: Answer,
  { validator, onRepair }: AnswerOptions,
  work: Work,
): Pausable<string> {
  if (finishReason === "length") {
    throw new Unusable(
      "the reply reached the output limit before its JSON ended; raise max tokens",
    );
  }
  if (finishReason === "content_filter") {
    throw new Unusable("the model refused, or its reply was filtered, so there is no JSON");
  }
  if (!validator && !onRepair) return yield* strictJsonIn(text, work);

  const problemIn = validator && (yield* validator.checker(text.length, work));
  function* restored(tree: JsonTree): Pausable<JsonTree> {
    return adapted ? yield* adapted.restore(tree, work) : tree;
  }
  function* fits(tree: JsonTree): Pausable<boolean> {
    return !problemIn || (yield* problemIn(yield* restored(tree))) === undefined;
  }
  const { json, tree } = onRepair
    ? yield* readTolerantly(text, work, fits, onRepair)
    : yield* readStrictly(text, work);
  const value = yield* restored(tree);
  const problem = problemIn && (yield* problemIn(value));
  if (problem !== undefined) throw misfit(problem);
  return value === tree ? json : yield* writeTree(value, work);
}

function misfit(problem: string): Unusable {
  return new Unusable(`the reply doesn't fit the schema: ${problem}`);
}

type Reading = Pausable<{ json: string; tree: JsonTree }>;

function* readTolerantly(
  text: string,
  work: Work,
  fits: (tree: JsonTree) => Pausable<boolean>,
  onRepair: (repair: Repair) => void,
): Reading {
  const reading = yield* readModelJson(text, work, fits);
  if (!reading.ok) throw new Unusable(reading.message);
  for (const repair of reading.repairs) onRepair(repair);
  return reading;
}

/** A key that appears twice is refused, as a script would find the value that was not checked. */
function* readStrictly(text: string, work: Work): Reading {
  const json = yield* strictJsonIn(text, work);
  const parsed = yield* parseWhole(json, work);
  if (!parsed.ok) throw misfit(parsed.detail);
  return { json, tree: parsed.tree };
}

function* strictJsonIn(text: string, work: Work): Pausable<string> {
  const trimmed = text.trim();
  if ((yield* syntaxErrorIn(trimmed, work)) === undefined) return trimmed;
  const json = unfence(trimmed);
  const error = yield* syntaxErrorIn(json, work);
  if (error !== undefined) throw new Unusable(`the reply is not JSON: ${error}`);
  return json;
}

function* syntaxErrorIn(text: string, work: Work): Pausable<string | undefined> {
  const reader = work.part();
  try {
    yield* readJsonOrThrow(text, reader, { roundsIntegers: true });
    return undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return error.message;
    throw error;
  } finally {
    reader.end();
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
