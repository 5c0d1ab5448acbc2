import type { Capabilities, ProviderConfig } from "../config.js";
import type { JsonObject } from "../json/read.js";
import type { Reply } from "../reply.js";
import type { Request, RequestOption } from "../request.js";

/** One protocol, as pure functions. Credentials, sockets and errors in a body are not its concern. */
export interface Codec {
  /** What the protocol cannot do, whatever the manifest says. */
  readonly lacks?: Capabilities;
  readonly honours: readonly RequestOption[];
  /** Whether a request is useless without the name of a model. */
  readonly needsModel: boolean;
  /** Throws an `AIError` for a request that it cannot express. */
  encode(request: Request, context: CodecContext): WireRequest;
  /** Gives nothing if the body is no reply of this protocol. Throws an `AIError` for a failed turn. */
  decode(body: unknown, context: CodecContext): Reply | undefined;
}

export interface CodecContext {
  readonly provider: ProviderConfig;
  /** The model that was asked for, which is the issuer of any state in the reply. */
  readonly model: string;
  readonly warn: (message: string) => void;
}

export interface WireRequest {
  /** JSON text, or an object to be written as such. */
  readonly body: JsonObject | string;
  /** Added to the endpoint's path. It may end in a query. */
  readonly path?: string;
  /** Named in lower case. The provider's own headers win. */
  readonly headers?: Readonly<Record<string, string>>;
}
