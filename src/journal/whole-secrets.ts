import type { Finder } from "../data/secrets/finder.js";
import { SecretStream } from "../data/secrets/stream.js";

interface Chunk {
  readonly tag: string;
  readonly values: readonly unknown[];
}

export interface Batch {
  readonly stream: number;
  readonly chunks: readonly Chunk[];
  readonly result: unknown;
}

/**
 * Joins the chunks of one stream that divide a secret, before the script gets them. It would not do
 * to hide the pieces in the stream's own entries, as the script may pass each piece to `print`.
 */
export class WholeSecrets {
  private readonly thinking: SecretStream;
  private readonly content: SecretStream;
  /** It stays last. */
  private readonly usage: Chunk[] = [];

  constructor(finder: Finder) {
    this.thinking = new SecretStream(finder, (spelt) => spelt);
    this.content = new SecretStream(finder, (spelt) => spelt);
  }

  regroup(batch: Batch): Batch {
    const chunks = batch.chunks.flatMap((chunk) => this.push(chunk));
    if (!batch.result) return { ...batch, chunks };
    const rest = chunksOf(this.thinking.end(), this.content.end());
    return { ...batch, chunks: [...chunks, ...rest, ...this.usage] };
  }

  private push(chunk: Chunk): Chunk[] {
    const text = chunk.values[0] as string;
    if (chunk.tag === "ThinkingDelta") return chunksOf(this.thinking.push(text), []);
    if (chunk.tag === "ContentDelta")
      return chunksOf(this.thinking.pause(), this.content.push(text));
    this.usage.push(chunk);
    return [];
  }
}

function chunksOf(thinking: readonly string[], content: readonly string[]): Chunk[] {
  return [
    ...thinking.map((text) => ({ tag: "ThinkingDelta", values: [text] })),
    ...content.map((text) => ({ tag: "ContentDelta", values: [text] })),
  ];
}
