/** Ollama: its list of models, its codecs and its preset. */
import { asObject, asText, type JsonObject } from "../../../data/json/read.js";
import type { DiscoveredModel } from "../../model/backend.js";
import { readVariable, type Environment } from "../../model/config.js";
import { vectorReply } from "../../model/reply.js";
import type { Codec, EmbeddingCodec, Preset } from "../protocol/codec.js";
import { asLimit, lists, namedEntries } from "../protocol/inventory.js";
import type { Ask, InventorySource } from "../protocol/inventory.js";
import { LOCAL_MODEL_RULES } from "../text-calls/untangle.js";
import { decodeOllama, encodeOllama, OllamaStream, ollamaUsage } from "./chat.js";

const DETAILS_AT_ONCE = 4;

const ollamaInventory: InventorySource = {
  replacing: /\/chat$/,
  probePath: "/tags",
  canonical: (model) => model.toLowerCase().replace(/:latest$/, ""),
  async list(ask) {
    const installed = await entriesAt(ask, "/tags");
    // The names are worth having even if a proxy passes nothing else.
    const loaded = new Map(await entriesAt(ask, "/ps").catch(() => []));
    const describe = async ([model, entry]: [string, JsonObject]): Promise<DiscoveredModel> => ({
      ...readDetails(asObject(await ask("/show", { model }).catch(() => undefined))),
      model,
      loadedWindow: asLimit(loaded.get(model)?.context_length),
      local: asText(entry.remote_host) === undefined ? undefined : false,
    });

    const models: DiscoveredModel[] = [];
    for (let start = 0; start < installed.length; start += DETAILS_AT_ONCE) {
      const some = installed.slice(start, start + DETAILS_AT_ONCE);
      models.push(...(await Promise.all(some.map(describe))));
    }
    return models;
  },
};

async function entriesAt(ask: Ask, path: string): Promise<[string, JsonObject][]> {
  const { models } = asObject(await ask(path));
  return namedEntries(models === null ? [] : models, "name");
}

function readDetails({ capabilities, model_info }: JsonObject): Omit<DiscoveredModel, "model"> {
  const info = asObject(model_info);
  const architecture = asText(info["general.architecture"]) ?? "";
  return {
    contextWindow: asLimit(info[`${architecture}.context_length`]),
    capabilities: {
      tool_calling: lists(capabilities, "tools"),
      vision: lists(capabilities, "vision"),
    },
    cannotChat: lists(capabilities, "completion") === false,
  };
}

const ollamaEmbeddings: EmbeddingCodec = {
  // Ollama has no limit, but on a CPU a larger batch can outlast the call's deadline.
  maxInputs: 128,

  encode: ({ texts, dimensions }, { model, provider }) => ({
    body: { model, input: texts, truncate: false, dimensions },
    path: provider.embeddings?.endpoint ? undefined : "/embed",
    replacing: /\/chat$/,
  }),

  usage: ollamaUsage,

  decode(json) {
    const { embeddings, model } = asObject(json);
    if (!Array.isArray(embeddings)) return undefined;
    return { ...vectorReply(embeddings), model: asText(model) };
  },
};

/** Ollama's own API. Its imitation of OpenAI's cannot turn off the silent cutting of a long prompt. */
export const ollamaChat: Codec = {
  honours: ["stop", "toolChoice", "reasoningEffort", "providerOptions"],
  samplers: () => ({
    temperature: "temperature",
    topP: "top_p",
    topK: "top_k",
    minP: "min_p",
    repetitionPenalty: "repeat_penalty",
    seed: "seed",
  }),
  needsModel: true,
  encode: encodeOllama,
  decode: decodeOllama,
  usage: ollamaUsage,
  embeddings: ollamaEmbeddings,
  modelList: ollamaInventory,
  stream: { framing: "ndjson", reader: (context) => new OllamaStream(context) },
};

export function ollamaPreset(env: Environment): Preset {
  return {
    name: "ollama",
    endpoint: `${ollamaBase(readVariable(env, "OLLAMA_HOST"))}/api/chat`,
    requestShape: "ollama_chat",
    auth: { type: "bearer", env: "OLLAMA_API_KEY", optional: true },
    embeddings: {},
    quirks: { models: LOCAL_MODEL_RULES },
  };
}

const OWN_PORT = "11434";
const BIND_ADDRESSES = new Map([
  ["", "127.0.0.1"],
  ["0.0.0.0", "127.0.0.1"],
  ["[::]", "[::1]"],
]);

/** The base URL that a value of `OLLAMA_HOST` means. The server reads it too, as where to listen. */
function ollamaBase(value = ""): string {
  const text = value.replace(/^["']+|["']+$/g, "").trim();
  if (text === "ollama.com") return "https://ollama.com";
  const [, scheme, user = "", authority = "", path = ""] =
    /^(?:(\w+):\/\/)?([^/]*@)?([^/]*)(.*)$/s.exec(text)!;
  const isBareIPv6 = !authority.startsWith("[") && authority.split(":").length > 2;
  const [, host = "", port] = /^(.*?)(?::(\d*))?$/s.exec(
    isBareIPv6 ? `[${authority}]` : authority,
  )!;
  // With a scheme, the usual port is the scheme's own.
  const chosenPort = port || (scheme ? "" : OWN_PORT);
  const address = (BIND_ADDRESSES.get(host) ?? host) + (chosenPort && `:${chosenPort}`);
  return `${scheme ?? "http"}://${user}${address}${path.replace(/\/+$/, "")}`;
}
