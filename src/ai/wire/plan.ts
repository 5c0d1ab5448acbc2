import type { Pausable, Work } from "../../support/work.js";
import type { ImageOptions } from "../backend.js";
import { AIError } from "../errors/ai-error.js";
import type { Quirks } from "../quirks/keys.js";
import type { Reply } from "../reply.js";
import type { EmbedInput, Request } from "../request.js";
import { untangleReply, untangleStream, type TextHabits } from "../text-calls/index.js";
import { withValidCallIds } from "./call-ids.js";
import type { Codec, CodecContext, EmbeddingCodec, StreamCodec, WireRequest } from "./codec.js";
import { plainUsage } from "./completion.js";
import { withResultsAfterCalls, withValidCallNames } from "./history.js";
import type { Exchange } from "./read-reply.js";
import { withAdaptedSchemas, type AdaptedRequest } from "./schemas.js";
import type { ChunkFilter, Stage } from "./stream/delivery.js";
import type { UsageFormat } from "./usage-reader.js";

/** What to send for one attempt, and how to read what comes back. */
export interface Plan extends Pick<Exchange, "decode" | "responsePath"> {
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
): Pausable<Plan> {
  const { quirks, provider } = context;
  const named = withValidCallNames(given);
  const messages = withResultsAfterCalls(withValidCallIds(named, quirks.id_style));
  const ordered = messages === given.messages ? given : { ...given, messages };
  const adapted = yield* withAdaptedSchemas(ordered, codec.schemaDialect ?? "any", quirks, work);
  const habits = habitsIn(quirks);
  const hasOwnForm = (provider.responsePath ?? provider.streaming?.deltaPath) !== undefined;
  const { isStrict: isSchemaStrict, strictTools } = adapted;
  return {
    wire: codec.encode(adapted.request, { ...context, isSchemaStrict, strictTools }),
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
): Plan {
  return {
    wire: { ...codec.encode(input, context), embeds: true },
    decode(body) {
      const reply = codec.decode(body);
      if (reply) return reply;
      throw new AIError(
        "ProtocolError",
        `the reply of ${context.provider.name} holds no embeddings`,
      );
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
): Plan {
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
