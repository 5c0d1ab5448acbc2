import type { Finder } from "../data/secrets/finder.js";
import { SecretStream } from "../data/secrets/stream.js";
import type { StreamBatch } from "../effects/ai/operations.js";
import type { Variant } from "../effects/operation.js";

/**
 * Joins the chunks of one stream that divide a secret, before the script gets them. It would not do
 * to hide the pieces in the stream's own entries, as the script may pass each piece to `print`.
 */
export class WholeSecrets {
  private readonly thinking: SecretStream;
  private readonly content: SecretStream;
  /** It stays last. */
  private readonly usage: Variant[] = [];

  constructor(finder: Finder) {
    this.thinking = new SecretStream(finder, (spelt) => spelt);
    this.content = new SecretStream(finder, (spelt) => spelt);
  }

  regroup(batch: StreamBatch): StreamBatch {
    const chunks = batch.chunks.flatMap((chunk) => this.push(chunk));
    if (!batch.result) return { ...batch, chunks };
    const rest = chunksOf(this.thinking.end(), this.content.end());
    return { ...batch, chunks: [...chunks, ...rest, ...this.usage] };
  }

  private push(chunk: Variant): Variant[] {
    const text = chunk.values[0] as string;
    if (chunk.tag === "ThinkingDelta") return chunksOf(this.thinking.push(text), []);
    if (chunk.tag === "ContentDelta")
      return chunksOf(this.thinking.pause(), this.content.push(text));
    this.usage.push(chunk);
    return [];
  }
}

function chunksOf(thinking: readonly string[], content: readonly string[]): Variant[] {
  return [
    ...thinking.map((text) => ({ tag: "ThinkingDelta", values: [text] })),
    ...content.map((text) => ({ tag: "ContentDelta", values: [text] })),
  ];
}
