import { asArray, asCount, asObject, asText, type JsonObject } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import { shortened } from "../../support/words.js";
import type { Backend, BackendConnection } from "../model/backend.js";
import type { StubConfig } from "../model/config.js";
import { AIError } from "../model/error.js";
import { REQUEST_OPTIONS } from "../model/options.js";
import { chunksOf, NO_TOKENS, vectorReply } from "../model/reply.js";
import type { ChunkListener, Reply } from "../model/reply.js";
import type { EmbedInput, Message, Part, Request } from "../model/request.js";
import type { Validators } from "../schema/validators.js";
import { fromProviderReply } from "./host.js";
import { loadScript, type ScriptedReply } from "./stub-file.js";

const PREFIX = "stub/";
const MAX_QUOTE_LENGTH = 80;

/** Plays scripted replies. Its models are the paths of stub files. */
export function stubBackend(config: StubConfig | undefined, validators: Validators): Backend {
  return {
    name: "stub",
    cost: { perCallUsd: 0 },
    needsModel: false,
    embeds: {},
    honours: REQUEST_OPTIONS,
    describe: () => ({ name: "stub", origin: "built-in", shape: "stub", variables: [] }),
    connect({ hostModels }) {
      const named = hostModels.map((name) =>
        name.startsWith(PREFIX) ? name.slice(PREFIX.length) : "",
      );
      const usual = named[0] || config?.file || named[1];
      return connect(usual, [...named, config?.file], validators);
    },
  };
}

function connect(
  usual: string | undefined,
  allowed: readonly (string | undefined)[],
  validators: Validators,
): BackendConnection {
  const unplayed = new Map<string, Promise<ScriptedReply[]>>();
  const repliesOf = (file: string): Promise<ScriptedReply[]> => {
    const replies = unplayed.get(file) ?? loadScript(file, validators);
    unplayed.set(file, replies);
    return replies;
  };
  return {
    async send(request, { warn, onChunk }) {
      const file = request.model || usual;
      if (file && !allowed.includes(file)) {
        const message = `a script cannot choose a stub file; pass --ai ${PREFIX}${file}`;
        throw new AIError("ModelNotAllowed", message);
      }
      warn(
        `replies are scripted by the stub provider${file ? ` (${file})` : ""}; no model is called`,
      );
      if (request.embed) return hashedWords(request.embed);
      const scripted = file
        ? takeReply(await repliesOf(file), request, file)
        : defaultReply(request);
      const reply = play(scripted, request);
      if (onChunk) await streamWords(reply, onChunk);
      return reply;
    },
  };
}

async function streamWords(reply: Reply, onChunk: ChunkListener): Promise<void> {
  for (const chunk of chunksOf(reply)) {
    if (chunk.type === "usage") continue;
    for (const text of chunk.text.split(/(?<=\s)(?=\S)/)) await onChunk({ ...chunk, text });
  }
}

function takeReply(unplayed: ScriptedReply[], { messages }: Request, file: string): ScriptedReply {
  const last = messages.at(-1)?.content ?? "";
  const index = unplayed.findIndex(({ when = "" }) => last.includes(when));
  const reply = unplayed[index];
  if (!reply) {
    const quote = shortened(last, MAX_QUOTE_LENGTH);
    const message = `the stub file ${file} has no reply left for ${JSON.stringify(quote)}`;
    throw new AIError("ProtocolError", message);
  }
  if (!reply.repeat) unplayed.splice(index, 1);
  return reply;
}

function play(reply: ScriptedReply, { messages }: Request): Reply {
  const { error, json, text = "", thinking, image } = reply;
  if (error) throw new AIError(error.code, error.message ?? `a scripted ${error.code}`, error);
  const parts: Part[] = thinking ? [{ type: "reasoning", text: thinking }] : [];
  if (image) parts.push({ type: "image", base64: image.base64, mimeType: image.mime_type });
  const turn = fromProviderReply({
    parts,
    text: json === undefined ? withQuotes(text, messages) : writeJson(json),
    toolCalls: reply.tool_calls?.map((call) => ({
      ...call,
      arguments: writeJson(call.arguments ?? {}),
    })),
    finishReason: reply.finish_reason,
  });
  const { input_tokens: inputTokens = 0, output_tokens: outputTokens = 0 } = reply;
  return { ...turn, usage: { ...NO_TOKENS, inputTokens, outputTokens } };
}

function withQuotes(text: string, messages: readonly Message[]): string {
  return text.replace(/\{\{(last_message|tool_results)\}\}/g, (_, name) => {
    if (name === "last_message") return messages.at(-1)?.content ?? "";
    const lastCalls = messages.findLastIndex(({ toolCalls }) => toolCalls?.length);
    const results = messages.slice(lastCalls + 1).filter(({ role }) => role === "tool");
    return results.map(({ content }) => content).join("\n");
  });
}

const TEXT = "This is a scripted reply from the stub provider; no model was called.";
const GREY_PIXEL_PNG =
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==";
/** Bounds the sample of a schema that is recursive or demands a great deal. */
const MAX_SAMPLE_VALUES = 500;

/** What the stub says without a file. For a schema it gives the plainest value that it can find. */
function defaultReply({ json, image }: Request): ScriptedReply {
  if (image) return { image: { base64: GREY_PIXEL_PNG, mime_type: "image/png" } };
  if (!json) return { text: TEXT };
  if (json.schema === undefined) return { json: { scripted: TEXT } };
  return { json: sampleOf(asObject(json.schema)) };
}

function sampleOf(root: JsonObject): unknown {
  let left = MAX_SAMPLE_VALUES;
  const sample = (given: unknown): unknown => {
    const schema = asObject(given);
    if (--left < 0) return null;
    if ("const" in schema) return schema.const;
    if (Array.isArray(schema.enum)) return schema.enum[0];
    const reference = asText(schema.$ref)?.split("/").slice(1);
    if (reference) return sample(reference.reduce<unknown>((at, key) => asObject(at)[key], root));
    const [choice] = asArray(schema.anyOf ?? schema.oneOf ?? schema.allOf);
    if (choice && !schema.type) return sample(choice);

    switch ([schema.type].flat()[0] ?? (schema.properties ? "object" : "string")) {
      case "object": {
        // Optional members are given too, as scripts often read them, unless they could recur.
        const required = new Set(asArray(schema.required));
        const entries = Object.entries(asObject(schema.properties)).filter(
          ([key, value]) => required.has(key) || !asObject(value).$ref,
        );
        return Object.fromEntries(entries.map(([key, value]) => [key, sample(value)]));
      }
      case "array": {
        const length = Math.min(asCount(schema.minItems) ?? 0, left);
        return Array.from({ length }, () => sample(schema.items));
      }
      case "integer":
      case "number":
        return schema.minimum ?? schema.maximum ?? Number(schema.exclusiveMinimum ?? -1) + 1;
      case "boolean":
        return false;
      case "null":
        return null;
      default:
        return "scripted";
    }
  };
  return sample(root);
}

// The stub's vectors. Texts that share words are near, which is enough for a demo or a test.

const USUAL_DIMENSIONS = 512;
/** A word, or one character of a script that is written without spaces. */
const WORD = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}]|[\p{L}\p{N}]+/gu;
/** Cutting a word here makes most of its forms alike. */
const STEM_LENGTH = 5;

function hashedWords({ texts, dimensions = USUAL_DIMENSIONS }: EmbedInput): Reply {
  return { ...vectorReply(texts.map((text) => vectorOf(text, dimensions))), usage: NO_TOKENS };
}

function vectorOf(text: string, dimensions: number): number[] {
  const plain = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
  const stems = new Set(plain.match(WORD)?.map((word) => word.slice(0, STEM_LENGTH)) ?? [text]);
  const vector = new Array<number>(dimensions).fill(0);
  // Short words are the common ones, and so count for less.
  for (const stem of stems) vector[hash(stem) % dimensions]! += Math.min(stem.length, STEM_LENGTH);
  const norm = Math.sqrt(vector.reduce((sum, each) => sum + each * each, 0));
  return vector.map((each) => each / norm);
}

/** FNV-1a, with its high bits folded into the weak low ones. */
function hash(text: string): number {
  let state = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    state = Math.imul(state ^ text.charCodeAt(index), 0x01000193);
  }
  return (state ^ (state >>> 16)) >>> 0;
}
