import { writeJson } from "../../data/json/write.js";
import type { Backend, Connection } from "../backend.js";
import type { StubConfig } from "../config.js";
import type { Message, Part } from "../conversation.js";
import { hashedWords } from "../embeddings/hashed-words.js";
import { AIError } from "../errors/ai-error.js";
import type { Validators } from "../json/schema.js";
import { fromProviderReply } from "../provider.js";
import { chunksOf, NO_TOKENS, type ChunkListener, type Reply } from "../reply.js";
import { REQUEST_OPTIONS, type Request } from "../request.js";
import { defaultReply } from "./default-reply.js";
import { loadScript, type ScriptedReply } from "./script.js";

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
): Connection {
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
    const quote = last.length > MAX_QUOTE_LENGTH ? `${last.slice(0, MAX_QUOTE_LENGTH)}…` : last;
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
