/** Readies a request for its codec, and says how the reply is to be read. */
import { asObject } from "../../../data/json/read.js";
import { sha256 } from "../../../data/crypto.js";
import type { Pausable, Work } from "../../../support/work.js";
import { AIError } from "../../model/error.js";
import { SAMPLER_NAMES, type Sampling } from "../../model/options.js";
import type { Quirks, SamplerFields } from "../../model/quirks.js";
import type { Reply } from "../../model/reply.js";
import type {
  EmbedInput,
  ImageOptions,
  Message,
  Request,
  Tool,
  ToolCall,
} from "../../model/request.js";
import { withJsonInstruction } from "../../schema/answer.js";
import { adaptSchema, type NativeSchema, type SchemaDialect } from "../../schema/dialects/adapt.js";
import type { WireRequest } from "../../transport/http.js";
import type {
  Codec,
  CodecContext,
  EmbeddingCodec,
  StreamCodec,
  UsageFormat,
} from "../protocol/codec.js";
import { plainUsage } from "../protocol/decoding.js";
import { untangleReply, untangleStream, type TextHabits } from "../text-calls/untangle.js";
import type { ChunkFilter, Stage } from "./delivery.js";
import type { Exchange } from "./read-reply.js";

/** What to send for one attempt, and how to read what comes back. */
export interface ExchangePlan extends Pick<Exchange, "decode" | "responsePath"> {
  readonly wire: WireRequest;
  readonly stream?: StreamCodec;
  readonly usage: UsageFormat;
  /** For a provider that declares where its text is, as its replies may have a form of their own. */
  readonly otherUsage?: UsageFormat;
  /** This, and then the filters, do to a stream's chunks what `finish` does to the reply. */
  readonly untangle?: Stage;
  readonly filters: readonly ChunkFilter[];
  readonly finish?: (reply: Reply) => Pausable<Reply>;
}

/** Text that will be reshaped is delivered when it is whole. */
const WITHOUT_TEXT: ChunkFilter = {
  push: (chunk) => (chunk.type === "content" ? [] : [chunk]),
  end: () => [],
};

export function* planTurn(
  given: Request,
  codec: Codec,
  context: CodecContext,
  work: Work,
): Pausable<ExchangePlan> {
  const { quirks, provider } = context;
  const named = withValidCallNames(given);
  const messages = withResultsAfterCalls(withValidCallIds(named, quirks.id_style));
  const ordered = messages === given.messages ? given : { ...given, messages };
  const adapted = yield* withAdaptedSchemas(ordered, codec.schemaDialect, quirks, work);
  const habits = habitsIn(quirks);
  const hasOwnForm = (provider.responsePath ?? provider.streaming?.deltaPath) !== undefined;
  const { isStrict: isSchemaStrict, strictTools } = adapted;
  const samplers = given.sampling && wireSamplers(given.sampling, codec.samplers?.(quirks));
  return {
    wire: codec.encode(adapted.request, { samplers, isSchemaStrict, strictTools, ...context }),
    decode: (body) => codec.decode(body, context),
    responsePath: provider.responsePath,
    stream: codec.stream,
    usage: codec.usage,
    otherUsage: hasOwnForm ? plainUsage : undefined,
    untangle: habits && ((listener) => untangleStream(listener, adapted.request, habits, work)),
    filters: adapted.mayReshapeText ? [WITHOUT_TEXT] : [],
    finish:
      (habits || adapted.restore) && ((reply) => finished(reply, adapted, habits, context, work)),
  };
}

function wireSamplers(sampling: Sampling, fields: SamplerFields = {}): Record<string, number> {
  const samplers: Record<string, number> = {};
  for (const name of SAMPLER_NAMES) {
    const [field, value] = [fields[name], sampling[name]];
    if (field && value !== undefined) samplers[field] = value;
  }
  return samplers;
}

function* finished(
  read: Reply,
  { request, restore }: AdaptedRequest,
  habits: TextHabits | undefined,
  { warn }: CodecContext,
  work: Work,
): Pausable<Reply> {
  const reply = habits ? yield* untangleReply(read, request, habits, work, warn) : read;
  return restore ? yield* restore(reply) : reply;
}

function habitsIn({
  text_tool_calls: calls,
  think_tags,
  think_opened,
}: Quirks): TextHabits | undefined {
  if (!calls && !think_tags) return undefined;
  const style = think_opened ? "implied" : "tagged";
  return { calls, think: think_tags ? style : undefined };
}

export function planEmbedding(
  input: EmbedInput,
  codec: EmbeddingCodec,
  context: CodecContext,
): ExchangePlan {
  return {
    wire: { ...codec.encode(input, context), embeds: true },
    decode(body) {
      const reply = codec.decode(body);
      if (reply) return reply;
      const message = `the reply of ${context.provider.name} holds no embeddings`;
      throw new AIError("ProtocolError", message);
    },
    usage: codec.usage,
    filters: [],
  };
}

export function planImage(
  { model, messages }: Request,
  options: ImageOptions,
  { image }: Codec,
  context: CodecContext,
): ExchangePlan {
  if (!image) {
    throw new AIError("CapabilityNotSupported", `${context.provider.name} makes no pictures`);
  }
  return {
    wire: image.encode({ ...options, model, prompt: messages.at(-1)?.content ?? "" }, context),
    decode: (body) => image.decode(body, context),
    usage: image.usage,
    filters: [],
  };
}

const PORTABLE_NAME = /^[\w-]{1,64}$/;

/**
 * Models invent tools such as `multi_tool_use.parallel`, and providers then refuse the history for
 * the name, so that the model never hears of its mistake. A tool that is on offer keeps its name.
 */
function withValidCallNames({ messages, tools = [] }: Request): readonly Message[] {
  const isInvalid = ({ name }: ToolCall): boolean =>
    !PORTABLE_NAME.test(name) && !tools.some((tool) => tool.name === name);
  const needsChange = ({ toolCalls }: Message): boolean => toolCalls?.some(isInvalid) ?? false;
  if (!messages.some(needsChange)) return messages;
  const renamed = (call: ToolCall): ToolCall =>
    isInvalid(call)
      ? { ...call, name: call.name.replace(/[^\w-]/gu, "_").slice(0, 64) || "_" }
      : call;
  return messages.map((message) =>
    needsChange(message) ? { ...message, toolCalls: message.toolCalls?.map(renamed) } : message,
  );
}

/**
 * Moves each tool result up to the turn that called for it, where every protocol wants it, and into
 * the order of the calls, since some servers pair the two by nothing else.
 */
function withResultsAfterCalls(messages: readonly Message[]): readonly Message[] {
  if (!messages.some(({ role }) => role === "tool")) return messages;
  const places: Message[][] = [];
  const placeOfResults = new Map<string | undefined, Message[]>();
  for (const message of messages) {
    const place = message.role === "tool" ? placeOfResults.get(message.toolCallId) : undefined;
    if (place) {
      place.push(message);
      continue;
    }
    places.push([message]);
    for (const { id } of message.toolCalls ?? []) {
      const results: Message[] = [];
      places.push(results);
      placeOfResults.set(id, results);
    }
  }
  return places.flat();
}

type IdStyle = NonNullable<Quirks["id_style"]>;

const VALID_IDS: Record<IdStyle, RegExp> = {
  any: /./s,
  openai: /^[\w.:-]{1,40}$/,
  anthropic: /^[\w-]{1,64}$/,
  mistral: /^[a-zA-Z0-9]{9}$/,
};

/**
 * Replaces each tool-call id that the target would refuse or that an earlier call has, in the call
 * and its result alike. A new id depends only on the messages before it, so the start of a growing
 * conversation stays the same, and stays cached.
 */
export function withValidCallIds(
  messages: readonly Message[],
  style: IdStyle = "any",
): readonly Message[] {
  if (!messages.some(({ toolCalls }) => toolCalls?.length)) return messages;
  const taken = new Set<string>();
  const attempts = new Map<string, number>();
  const claim = (original: string): string => {
    let id = original;
    while (!VALID_IDS[style].test(id) || taken.has(id)) {
      const attempt = attempts.get(original) ?? 0;
      attempts.set(original, attempt + 1);
      const digest = sha256().update(`${attempt}:${original}`).digest("hex");
      id = style === "mistral" ? digest.slice(0, 9) : `call_${digest.slice(0, 24)}`;
    }
    taken.add(id);
    return id;
  };

  // By original id. Calls of one turn that share an id are answered in order.
  const unanswered = new Map<string, string[]>();
  return messages.map((message) => {
    const { toolCalls, toolCallId } = message;
    if (message.role === "tool" && toolCallId !== undefined) {
      const ids = unanswered.get(toolCallId) ?? [toolCallId];
      return { ...message, toolCallId: ids.length > 1 ? ids.shift() : ids[0] };
    }
    if (!toolCalls?.length) return message;
    for (const { id } of toolCalls) unanswered.set(id, []);
    const renamed = toolCalls.map((call) => {
      const id = claim(call.id);
      unanswered.get(call.id)!.push(id);
      return { ...call, id };
    });
    return { ...message, toolCalls: renamed };
  });
}

/** A request whose schemas the target takes, and the way back for its reply. */
interface AdaptedRequest {
  readonly request: Request;
  readonly isStrict: boolean;
  readonly strictTools: readonly string[];
  /** Whether the model's text may differ from what `restore` makes of it. */
  readonly mayReshapeText: boolean;
  readonly restore?: (reply: Reply) => Pausable<Reply>;
}

function* withAdaptedSchemas(
  given: Request,
  dialect: SchemaDialect | undefined,
  quirks: Quirks,
  work: Work,
): Pausable<AdaptedRequest> {
  if (!given.tools && !given.json) {
    return { request: given, isStrict: false, strictTools: [], mayReshapeText: false };
  }
  const toolSchemas = new Map<string, NativeSchema>();
  const tools: Tool[] = [];
  for (const tool of given.tools ?? []) {
    const adapted = yield* adaptSchema(tool.parameters, dialect, "tool", work);
    if (adapted.mode === "native") toolSchemas.set(tool.name, adapted);
    // A tool has no prompt to fall back on, so the provider is left to judge its schema.
    tools.push(adapted.mode === "native" ? { ...tool, parameters: adapted.schema } : tool);
    yield;
  }
  function* mapped(calls: readonly ToolCall[], way: "forward" | "restore"): Pausable<ToolCall[]> {
    const results: ToolCall[] = [];
    for (const call of calls) {
      const schema = toolSchemas.get(call.name);
      results.push(
        schema?.reshapes ? { ...call, arguments: yield* schema[way](call.arguments, work) } : call,
      );
      yield;
    }
    return results;
  }
  const messages: Message[] = [];
  for (const message of given.messages) {
    const calls = message.toolCalls ?? [];
    messages.push(
      calls.length > 0 ? { ...message, toolCalls: yield* mapped(calls, "forward") } : message,
    );
  }

  const withTools = { ...given, tools: given.tools && tools, messages };
  const { request, answer } = yield* withResponseSchema(withTools, dialect, quirks, work);
  return {
    request,
    isStrict: answer?.strict ?? false,
    strictTools: [...toolSchemas].filter(([, { strict }]) => strict).map(([name]) => name),
    mayReshapeText: answer?.reshapes ?? false,
    *restore(reply) {
      const toolCalls = yield* mapped(reply.toolCalls, "restore");
      if (!answer?.restoreValue) return { ...reply, toolCalls };
      const adapted = { text: reply.text, restore: answer.restoreValue };
      return { ...reply, text: yield* answer.restore(reply.text, work), adapted, toolCalls };
    },
  };
}

function* withResponseSchema(
  request: Request,
  dialect: SchemaDialect | undefined,
  { schema_mode: mode = "native" }: Quirks,
  work: Work,
): Pausable<{ request: Request; answer?: NativeSchema }> {
  const schema = request.json?.schema;
  if (schema === undefined) return { request };
  if (mode === "native" || mode === "loose") {
    const answer = yield* adaptSchema(
      schema,
      dialect,
      mode === "loose" ? "loose response" : "response",
      work,
    );
    if (answer.mode === "native") {
      return { request: { ...request, json: { schema: answer.schema } }, answer };
    }
  }
  // JSON mode allows nothing but an object.
  const usesJsonMode = mode === "json_object" && asObject(schema).type === "object";
  return {
    request: { ...withJsonInstruction(request, schema), json: usesJsonMode ? {} : undefined },
  };
}
