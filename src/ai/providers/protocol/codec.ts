import type { JsonObject } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import type { Pausable, Work } from "../../../support/work.js";
import type { EmbeddingSupport } from "../../model/backend.js";
import { readVariable } from "../../model/config.js";
import type { Capabilities, Environment, ProviderConfig } from "../../model/config.js";
import type { RequestOption } from "../../model/options.js";
import type { QuirkRule, Quirks, SamplerFields } from "../../model/quirks.js";
import type { Reply, StreamChunk, UsageReport } from "../../model/reply.js";
import type { EmbedInput, ImageOptions, Request } from "../../model/request.js";
import type { SchemaDialect } from "../../schema/dialects/adapt.js";
import type { Framing } from "../../transport/framing.js";
import type { WireRequest } from "../../transport/http.js";
import type { InventorySource } from "./inventory.js";

/**
 * One protocol, as pure functions. What all protocols share is done around it: credentials, sockets,
 * framing, errors in a body or an event, tool-call ids, schema dialects, and calls written as text.
 */
export interface Codec {
  /** What the protocol cannot do, whatever the manifest says. */
  readonly lacks?: Capabilities;
  /** What it sends. Any other option or sampler is warned of. One model's gaps are a quirk. */
  readonly honours: readonly RequestOption[];
  samplers?(quirks: Quirks): SamplerFields;
  /** Whether a request is useless without the name of a model. */
  readonly needsModel: boolean;
  /** The built-in quirks, which a provider's own override. `match: "*"` gives the defaults. */
  readonly rules?: readonly QuirkRule[];
  /**
   * The subset that schemas are adapted to before `encode` sees them. A response schema that cannot
   * be adapted has moved to the prompt by then. Left out: schemas go as they are.
   */
  readonly schemaDialect?: SchemaDialect;
  /** Throws an `AIError` for a request that it cannot express. */
  encode(request: Request, context: CodecContext): WireRequest;
  /** Gives nothing if the body is no reply of this protocol. Throws an `AIError` for a failed turn. */
  decode(body: unknown, context: CodecContext): Reply | undefined;
  readonly usage: UsageFormat;
  readonly stream?: StreamCodec;
  readonly image?: ImageCodec;
  /** Left out: OpenAI's, which is what a gateway offers beside any protocol. */
  readonly embeddings?: EmbeddingCodec;
  readonly modelList?: InventorySource;
}

/** A built-in service: what a manifest could have declared, and what only code can say. */
export interface Preset extends ProviderConfig {
  /** In place of its codec's. */
  readonly modelList?: InventorySource;
}

/** A preset's address, which a variable may override. */
export function baseUrl(env: Environment, variable: string, usual: string): string {
  return (readVariable(env, variable) ?? usual).replace(/\/+$/, "");
}

/** Its limits are the protocol's usual ones, which a manifest overrides. */
export interface EmbeddingCodec extends EmbeddingSupport {
  encode(input: EmbedInput, context: CodecContext): WireRequest;
  decode(body: unknown): Reply | undefined;
  readonly usage: UsageFormat;
}

export interface StreamCodec {
  readonly framing: Framing;
  /** The protocol has no stream of its own, so one is asked for only if the manifest describes it. */
  readonly mustBeDeclared?: boolean;
  reader(context: CodecContext): StreamReader;
}

/**
 * The state of one stream. Any method throws an `AIError` for a failed turn. What it keeps, other than
 * the text that it gives, has to be in its fields, where `Kept` measures it.
 */
export interface StreamReader {
  /** The last event has been read, so the call need not wait for the server to end the body. */
  readonly hasEnded?: boolean;
  /** Takes an event's JSON, and gives its text and reasoning. */
  read(event: JsonObject): readonly StreamChunk[];
  /** Comes before `end`, to read any JSON that was streamed as text. */
  parseTexts?(work: Work): Pausable;
  /** Gives nothing if the stream was cut short. `sawSentinel`: it ended with `[DONE]` or the like. */
  end(sawSentinel: boolean): Reply | undefined;
}

/** Its reply has the pictures as `image` parts. */
export interface ImageCodec {
  encode(request: ImageRequest, context: CodecContext): WireRequest;
  decode(body: unknown, context: CodecContext): Reply | undefined;
  readonly usage: UsageFormat;
}

export interface ImageRequest extends ImageOptions {
  readonly model: string;
  readonly prompt: string;
}

export interface CodecContext {
  readonly provider: ProviderConfig;
  /** The model that was asked for, which is the issuer of any state in the reply. */
  readonly model: string;
  /** Those of this model at this provider. */
  readonly quirks: Quirks;
  /** Whether the request is to ask for a stream. */
  readonly streams: boolean;
  /** The request's, under the protocol's names. */
  readonly samplers?: Readonly<Record<string, number>>;
  /** Whether the response schema is within the subset that the provider can enforce. */
  readonly isSchemaStrict?: boolean;
  /** The names of the tools whose parameters are within that subset. */
  readonly strictTools?: readonly string[];
  readonly warn: Warn;
}

export type Counts = Record<string, number | undefined>;

/** Where a protocol keeps its counts, and what they mean. */
export interface UsageFormat {
  /** Those in a body or an event. Only numbers are kept, so a long stream holds no more for them. */
  countsIn(json: JsonObject): Counts | undefined;
  /** Adds up counts that may have come in different events. Left out: they are a report already. */
  sum?(counts: Counts): UsageReport;
  /** Whether an event of a stream says that the model has stopped writing. */
  endsTurn(event: JsonObject): boolean;
  /** For a protocol that counts as it goes: whether an event has no output, and so needs no count. */
  addsNothing?(event: JsonObject): boolean;
}
