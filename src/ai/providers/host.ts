import { asAmount, asCount, asObject, asText, isObject } from "../../data/json/read.js";
import type { JsonObject } from "../../data/json/read.js";
import { withPlainNumbers } from "../../data/json/write.js";
import type { Warn } from "../../support/host-callbacks.js";
import { follow, toAbortSignal, type StopSignal } from "../../support/stop-signal.js";
import type { Backend, SendContext } from "../model/backend.js";
import type { BatchLimits, Capabilities } from "../model/config.js";
import { AIError } from "../model/error.js";
import { REQUEST_OPTIONS } from "../model/options.js";
import { checkPrices, type Prices } from "../model/prices.js";
import {
  FINISH_REASONS,
  NO_TOKENS,
  vectorReply,
  type ChunkListener,
  type FinishReason,
  type Reply,
  type TokenUsage,
  type UsageReport,
} from "../model/reply.js";
import type { EmbedInput, Part, Request } from "../model/request.js";

/** A provider written by the host. Retries, deadlines, budgets and validation are done around it. */
export interface Provider {
  /** Makes one attempt. Throw an `AIError` to choose the code; anything else is classified. */
  generate?(
    request: ProviderRequest,
    context: ProviderContext,
  ): ProviderReply | Promise<ProviderReply>;
  /** The same for one batch of texts. A provider needs this, `generate`, or both. */
  embed?(request: EmbedRequest, context: ProviderContext): EmbedReply | Promise<EmbedReply>;
  /** How much `embed` is given at once. */
  readonly embeddings?: BatchLimits;
  /** The only models that may be asked for. Left out: any. */
  readonly models?: readonly string[];
  readonly capabilities?: Capabilities;
  readonly cost?: Prices;
  readonly timeoutMs?: number;
}

export type ProviderRequest = Omit<Request, "embed">;

interface ProviderContext {
  readonly signal: AbortSignal;
  /**
   * Set when the script wants a stream. Await it for each piece, and return the whole reply all the
   * same. If it is never called, the reply is delivered in one piece. If it rejects, the attempt
   * has failed, and `signal` aborts.
   */
  readonly onChunk?: (chunk: ProviderChunk) => void | Promise<void>;
}

interface ProviderChunk {
  readonly type: "content" | "thinking";
  readonly text: string;
}

/** It needs `text`, `toolCalls` or `parts`. */
export interface ProviderReply {
  readonly text?: string;
  /** `arguments` is a JSON object, or its text. A call without an `id` is given one. */
  readonly toolCalls?: readonly {
    readonly id?: string;
    readonly name: string;
    readonly arguments?: string | Readonly<Record<string, unknown>>;
  }[];
  readonly parts?: readonly Part[];
  readonly finishReason?: FinishReason;
  readonly usage?: Partial<TokenUsage>;
  /** Left out: worked out from `usage` and the provider's `cost`. */
  readonly costUsd?: number;
  readonly model?: string;
  readonly requestId?: string;
}

type ChunkCallback = NonNullable<ProviderContext["onChunk"]>;

const USAGE_FIELDS = [...Object.keys(NO_TOKENS), "cacheCreation1hInputTokens"];

const isOptional =
  (test: (value: unknown) => boolean) =>
  (value: unknown): boolean =>
    value === undefined || test(value);
const isOptionalString = isOptional((value) => typeof value === "string");
const isOptionalCount = isOptional((value) => asCount(value) !== undefined);

const isToolCall = (call: unknown): boolean =>
  isObject(call) && asText(call.name) !== undefined && isOptionalString(call.id);
const isUsage = (usage: unknown): boolean =>
  isObject(usage) &&
  Object.entries(usage).every(([key, n]) => USAGE_FIELDS.includes(key) && isOptionalCount(n));

const REPLY_FIELDS: Record<keyof ProviderReply, [string, (value: unknown) => boolean]> = {
  text: ["a string", isOptionalString],
  toolCalls: [
    "a list of { name, arguments }",
    (list) => Array.isArray(list) && list.every(isToolCall),
  ],
  parts: [
    "a list of { type, … }",
    (list) => Array.isArray(list) && list.every((part) => isObject(part) && !!asText(part.type)),
  ],
  finishReason: [
    FINISH_REASONS.join(" or "),
    (word) => FINISH_REASONS.some((each) => each === word),
  ],
  usage: [`whole numbers named ${USAGE_FIELDS.join(", ")}`, isUsage],
  costUsd: ["a number that is not negative", (cost) => asAmount(cost) !== undefined],
  model: ["a string", isOptionalString],
  requestId: ["a string", isOptionalString],
};

export function hostBackend(name: string, provider: Provider): Backend {
  if (name === "" || name.includes("/")) {
    throw new TypeError(`a provider's name cannot be empty or hold a slash: "${name}"`);
  }
  if (typeof (provider?.generate ?? provider?.embed) !== "function") {
    throw new TypeError(`the provider \`${name}\` needs a function \`generate(request, context)\``);
  }
  if (provider.cost) checkPrices(provider.cost, `the \`cost\` of \`${name}\``);
  return {
    name,
    capabilities: provider.capabilities,
    cost: provider.cost,
    timeoutMs: provider.timeoutMs,
    allowedModels: provider.models,
    needsModel: false,
    embeds: provider.embed && checkedLimits(name, provider.embeddings),
    honours: REQUEST_OPTIONS,
    describe: () => ({ name, origin: "host", shape: "host", variables: [] }),
    connect: () => ({
      async send(request, { signal: stop, onChunk, onUsage, warn }) {
        if (request.embed) {
          const signal = toAbortSignal(stop);
          const batch = { ...request.embed, model: request.model };
          return fromEmbedReply(name, await provider.embed!(batch, { signal }), onUsage);
        }
        if (!provider.generate) {
          throw new AIError("CapabilityNotSupported", `${name} makes only embeddings`);
        }
        const plain = asPlainData(name, request, warn);
        const generate = async (context: ProviderContext): Promise<ProviderReply> =>
          provider.generate!(plain, context);
        const reply = await (onChunk
          ? streaming(generate, checkingChunks(name, onChunk), stop)
          : generate({ signal: toAbortSignal(stop) }));
        onUsage(usageIn(asObject(reply)));
        const problem = problemIn(reply);
        if (problem) throw new AIError("ProtocolError", `the reply of ${name} ${problem}`);
        return fromProviderReply(reply);
      },
    }),
  };
}

/** A host is promised plain JSON, which has no way to hold a long integer. */
function asPlainData(name: string, request: Request, warn: Warn): Request {
  const { tools, json, image, serverTools, providerOptions } = request;
  const parsed = { tools, json, image, serverTools, providerOptions };
  const plain = withPlainNumbers(parsed);
  if (plain === parsed) return request;
  warn(`${name} is given JavaScript numbers, so the request's integers past 2^53 are rounded`);
  return { ...request, ...plain };
}

/**
 * A provider may call `onChunk` from a timer or an event, and not wait for it. So `onChunk` never
 * throws, and its failure ends the attempt even if the provider ignores the promise.
 */
function streaming(
  generate: (context: ProviderContext) => Promise<ProviderReply>,
  deliver: ChunkCallback,
  stop: StopSignal,
): Promise<ProviderReply> {
  return new Promise((resolve, reject) => {
    const controller = new AbortController();
    follow(stop, controller);
    const fail = (error: Error): void => {
      reject(error);
      controller.abort(error);
    };
    const onChunk: ChunkCallback = (chunk) => {
      let outcome: void | Promise<void>;
      try {
        outcome = deliver(chunk);
      } catch (error) {
        fail(error as Error);
        outcome = Promise.reject(error as Error);
      }
      if (outcome instanceof Promise) outcome.catch(fail);
      return outcome;
    };
    generate({ signal: controller.signal, onChunk }).then(resolve, reject);
  });
}

function checkingChunks(name: string, listener: ChunkListener): ChunkCallback {
  return (chunk: unknown) => {
    const { type, text } = asObject(chunk);
    if ((type === "content" || type === "thinking") && typeof text === "string") {
      return listener({ type, text });
    }
    const expected = '{ type: "content" or "thinking", text }';
    throw new AIError("ProtocolError", `${name} streamed a chunk that is not ${expected}`);
  };
}

function problemIn(reply: unknown): string | undefined {
  if (!isObject(reply) || (reply.text ?? reply.toolCalls ?? reply.parts) === undefined) {
    return "must be an object with `text`, `toolCalls` or `parts`";
  }
  const wrong = Object.entries(REPLY_FIELDS).find(
    ([key, [, fits]]) => !isOptional(fits)(reply[key]),
  );
  return wrong && `has a bad \`${wrong[0]}\`: expected ${wrong[1][0]}`;
}

/** It is read before the reply is checked, since a bad reply is paid for too. */
function usageIn({ usage, costUsd }: JsonObject): UsageReport {
  return { ...(isUsage(usage) && asObject(usage)), costUsd: asAmount(costUsd) };
}

export function fromProviderReply(reply: ProviderReply): Reply {
  const { text = "", toolCalls = [], finishReason = "stop" } = reply;
  return {
    text,
    toolCalls: toolCalls.map(({ id = "", name, arguments: given = {} }) => ({
      id,
      name,
      arguments: typeof given === "string" ? given : JSON.stringify(given),
    })),
    parts: reply.parts ?? [],
    finishReason,
    model: reply.model,
    requestId: reply.requestId,
  };
}

export interface EmbedRequest extends EmbedInput {
  readonly model: string;
}

export interface EmbedReply {
  /** One for each text, in order. */
  readonly embeddings: readonly (readonly number[] | Float32Array | Float64Array)[];
  readonly usage?: { readonly inputTokens?: number };
  /** Left out: worked out from `usage` and the provider's `cost`. */
  readonly costUsd?: number;
  readonly model?: string;
}

function checkedLimits(name: string, limits: BatchLimits = {}): BatchLimits {
  const { maxInputs, maxTokens } = limits;
  if ([maxInputs, maxTokens].some((limit) => limit !== undefined && !asCount(limit))) {
    throw new TypeError(`the \`embeddings\` limits of \`${name}\` must be whole numbers above 0`);
  }
  return { maxInputs, maxTokens };
}

function fromEmbedReply(name: string, reply: unknown, onUsage: SendContext["onUsage"]): Reply {
  const { embeddings, usage, costUsd, model } = asObject(reply);
  const { inputTokens } = asObject(usage);
  onUsage({ inputTokens: asCount(inputTokens), costUsd: asAmount(costUsd) });
  const refuse = (problem: string): AIError =>
    new AIError("ProtocolError", `the reply of ${name} ${problem}`);
  if (!Array.isArray(embeddings)) throw refuse("must be an object with the list `embeddings`");
  if (inputTokens !== asCount(inputTokens)) throw refuse("has a bad `usage.inputTokens`");
  if (costUsd !== asAmount(costUsd)) throw refuse("has a bad `costUsd`");
  const vectors = Array.from(embeddings, (vector: unknown) =>
    vector instanceof Float32Array || vector instanceof Float64Array ? Array.from(vector) : vector,
  );
  return { ...vectorReply(vectors), model: asText(model) };
}
