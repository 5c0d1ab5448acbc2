import { chunksOf, type ChunkListener, type Reply, type StreamChunk } from "../reply.js";

/** Passes a call's chunks to its listener, and keeps the listener's failures apart from a provider's. */
export class Output {
  /** What has been delivered cannot be taken back, so the call may not be tried again. */
  hasBegun = false;
  private failure: { readonly thrown: unknown } | undefined;

  constructor(private readonly listener: ChunkListener) {}

  readonly deliver = async (chunk: StreamChunk): Promise<void> => {
    this.hasBegun = true;
    try {
      await this.listener(chunk);
    } catch (thrown) {
      this.failure = { thrown };
      throw thrown;
    }
  };

  /** Delivers the whole reply of a backend that did not stream it. */
  async finish(reply: Reply): Promise<void> {
    if (this.hasBegun) return;
    for (const chunk of chunksOf(reply)) await this.deliver(chunk);
  }

  rethrowListenerFailure(): void {
    if (this.failure) throw this.failure.thrown;
  }
}
