import type { Hider } from "../../../data/secrets/hider.js";
import type { StopSignal } from "../../../support/stop-signal.js";
import type { ChunkListener, Reply, StreamChunk } from "../../model/reply.js";
import type { UntangledStream } from "../text-calls/untangle.js";

/** Changes a stream's chunks, and may hold some back. */
export interface ChunkFilter {
  push(chunk: StreamChunk): readonly StreamChunk[];
  /** What was held back. */
  end(): readonly StreamChunk[];
}

/** Stands before a listener. */
export type Stage = (listener: ChunkListener) => UntangledStream;

/** Takes one attempt's chunks through the filters to the listener, at the listener's pace. */
export class Delivery {
  /** How much text has been delivered, and its last chunk. */
  private length = 0;
  private last = "";
  private hasThought = false;
  private readonly first: UntangledStream | undefined;

  constructor(
    private readonly listener: ChunkListener,
    private readonly filters: readonly ChunkFilter[],
    private readonly signal: StopSignal,
    stage?: Stage,
  ) {
    this.first = stage?.((chunk) => this.filter([chunk]));
  }

  readonly deliver = async (chunks: readonly StreamChunk[]): Promise<void> => {
    if (!this.first) return this.filter(chunks);
    for (const chunk of chunks) {
      const waiting = this.first.onChunk(chunk);
      if (waiting) await waiting;
    }
  };

  /** Delivers what the reply has and the stream lacked, and last of all the usage. */
  async finish({ text, parts, usage }: Reply): Promise<void> {
    await this.first?.end();
    const flush = (held: readonly StreamChunk[], filter: ChunkFilter): StreamChunk[] => [
      ...through(held, filter),
      ...filter.end(),
    ];
    await this.emit(this.filters.reduce(flush, []));

    const rest: StreamChunk[] = [];
    for (const part of this.hasThought ? [] : parts) {
      if (part.type === "reasoning" && part.text) rest.push({ type: "thinking", text: part.text });
    }
    if (text.length > this.length && text.endsWith(this.last, this.length)) {
      rest.push({ type: "content", text: text.slice(this.length) });
    }
    if (usage) rest.push({ type: "usage", usage });
    await this.emit(rest);
  }

  private filter(chunks: readonly StreamChunk[]): Promise<void> {
    return this.emit(this.filters.reduce(through, chunks));
  }

  private async emit(chunks: readonly StreamChunk[]): Promise<void> {
    for (const chunk of chunks) {
      this.signal.throwIfAborted();
      if (chunk.type === "thinking") this.hasThought = true;
      if (chunk.type === "content") {
        this.length += chunk.text.length;
        this.last = chunk.text;
      }
      const waiting = this.listener(chunk);
      if (waiting) await waiting;
    }
  }
}

function through(chunks: readonly StreamChunk[], filter: ChunkFilter): StreamChunk[] {
  const result: StreamChunk[] = [];
  for (const chunk of chunks) for (const each of filter.push(chunk)) result.push(each);
  return result;
}

/** Passes a reply's thinking and its content through the hider, each as a stream of its own. */
export function keyFilter(hider: Hider): ChunkFilter {
  const streams = { thinking: hider.stream(), content: hider.stream() };
  let type: keyof typeof streams = "content";
  const chunksOf = (texts: string[], of = type): StreamChunk[] =>
    texts.map((text) => ({ type: of, text }));
  return {
    push(chunk) {
      if (chunk.type === "usage") return [chunk];
      const earlier = chunk.type === type ? [] : chunksOf(streams[type].pause());
      type = chunk.type;
      return [...earlier, ...chunksOf(streams[type].push(chunk.text))];
    },
    end: () => (["thinking", "content"] as const).flatMap((of) => chunksOf(streams[of].end(), of)),
  };
}
