import { chunksOf, NO_TOKENS, type ChunkListener, type Reply, type StreamChunk } from "../reply.js";

/**
 * Passes a call's chunks to its listener, and keeps the listener's failures apart from a provider's.
 * Whatever the backend does, a whole stream has no empty delta and ends with one `usage` chunk.
 */
export class Output {
  private readonly delivered = new Set<StreamChunk["type"]>();
  private failure: { readonly thrown: unknown } | undefined;

  constructor(private readonly listener: ChunkListener) {}

  /** What has been delivered cannot be taken back, so the call may not be tried again. */
  get hasBegun(): boolean {
    return this.delivered.size > 0;
  }

  /** Hears one attempt, and ignores what a backend goes on sending once that `isOver`. */
  listen(isOver: () => boolean): ChunkListener {
    return (chunk) =>
      chunk.type === "usage" || chunk.text === "" || isOver() ? undefined : this.deliver(chunk);
  }

  /** Delivers what the backend did not stream. Reasoning is of no use after the answer. */
  async finish(reply: Reply): Promise<void> {
    const hadBegun = this.hasBegun;
    for (const chunk of chunksOf({ ...reply, usage: reply.usage ?? NO_TOKENS })) {
      const isSent = chunk.type === "thinking" ? hadBegun : this.delivered.has(chunk.type);
      if (!isSent) await this.deliver(chunk);
    }
  }

  rethrowListenerFailure(): void {
    if (this.failure) throw this.failure.thrown;
  }

  /** Makes a promise only if the listener does, as this runs for every chunk. */
  private deliver(chunk: StreamChunk): void | Promise<void> {
    this.delivered.add(chunk.type);
    try {
      const waiting = this.listener(chunk);
      return waiting instanceof Promise ? waiting.catch(this.fail) : undefined;
    } catch (thrown) {
      return this.fail(thrown);
    }
  }

  private readonly fail = (thrown: unknown): never => {
    this.failure = { thrown };
    throw thrown;
  };
}
