import type { Backend } from "./backend.js";
import type { Capabilities, Cost } from "./config.js";
import { AIError } from "./errors/ai-error.js";
import { asAmount, asCount, asText, isObject } from "./json/read.js";
import { FINISH_REASONS, NO_TOKENS } from "./reply.js";
import type { FinishReason, Reply, TokenUsage } from "./reply.js";
import { REQUEST_OPTIONS, type Request } from "./request.js";

/** A provider written by the host. Retries, deadlines, budgets and validation are done around it. */
export interface Provider {
  /** Makes one attempt. Throw an `AIError` to choose the code; anything else is classified. */
  generate(
    request: ProviderRequest,
    context: { readonly signal: AbortSignal },
  ): ProviderReply | Promise<ProviderReply>;
  /** The only models that may be asked for. Left out: any. */
  readonly models?: readonly string[];
  readonly capabilities?: Capabilities;
  readonly cost?: Cost;
  readonly timeoutMs?: number;
}

export type ProviderRequest = Request;

/** It needs `text` or `toolCalls`. */
export interface ProviderReply {
  readonly text?: string;
  /** `arguments` is a JSON object, or its text. A call without an `id` is given one. */
  readonly toolCalls?: readonly {
    readonly id?: string;
    readonly name: string;
    readonly arguments?: string | Readonly<Record<string, unknown>>;
  }[];
  readonly finishReason?: FinishReason;
  readonly usage?: Partial<TokenUsage>;
  /** Left out: worked out from `usage` and the provider's `cost`. */
  readonly costUsd?: number;
  readonly model?: string;
  readonly requestId?: string;
}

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
  Object.entries(usage).every(([key, n]) => Object.hasOwn(NO_TOKENS, key) && isOptionalCount(n));

const REPLY_FIELDS: Record<keyof ProviderReply, [string, (value: unknown) => boolean]> = {
  text: ["a string", isOptionalString],
  toolCalls: [
    "a list of { name, arguments }",
    (list) => Array.isArray(list) && list.every(isToolCall),
  ],
  finishReason: [
    FINISH_REASONS.join(" or "),
    (word) => FINISH_REASONS.some((each) => each === word),
  ],
  usage: [`whole numbers named ${Object.keys(NO_TOKENS).join(", ")}`, isUsage],
  costUsd: ["a number that is not negative", (cost) => asAmount(cost) !== undefined],
  model: ["a string", isOptionalString],
  requestId: ["a string", isOptionalString],
};

export function hostBackend(name: string, provider: Provider): Backend {
  if (name === "" || name.includes("/")) {
    throw new TypeError(`a provider's name cannot be empty or hold a slash: "${name}"`);
  }
  if (typeof provider?.generate !== "function") {
    throw new TypeError(`the provider \`${name}\` needs a function \`generate(request, context)\``);
  }
  return {
    name,
    capabilities: provider.capabilities,
    cost: provider.cost,
    timeoutMs: provider.timeoutMs,
    allowedModels: provider.models,
    needsModel: false,
    honours: REQUEST_OPTIONS,
    describe: () => ({ name, origin: "host", shape: "host", variables: [] }),
    connect: () => ({
      async send(request, { signal }) {
        const reply = await provider.generate(request, { signal });
        const problem = problemIn(reply);
        if (problem) throw new AIError("ProtocolError", `the reply of ${name} ${problem}`);
        return fromProviderReply(reply);
      },
    }),
  };
}

function problemIn(reply: unknown): string | undefined {
  if (!isObject(reply) || (reply.text === undefined && reply.toolCalls === undefined)) {
    return "must be an object with `text` or `toolCalls`";
  }
  const wrong = Object.entries(REPLY_FIELDS).find(
    ([key, [, fits]]) => !isOptional(fits)(reply[key]),
  );
  return wrong && `has a bad \`${wrong[0]}\`: expected ${wrong[1][0]}`;
}

export function fromProviderReply(reply: ProviderReply): Reply {
  const { text = "", toolCalls = [], finishReason = "stop", usage, costUsd } = reply;
  const counts = Object.entries(usage ?? {}).filter(([, count]) => count !== undefined);
  return {
    text,
    toolCalls: toolCalls.map(({ id = "", name, arguments: given = {} }) => ({
      id,
      name,
      arguments: typeof given === "string" ? given : JSON.stringify(given),
    })),
    parts: [],
    finishReason,
    usage: usage && { ...NO_TOKENS, ...Object.fromEntries(counts) },
    costUsd,
    model: reply.model,
    requestId: reply.requestId,
  };
}
