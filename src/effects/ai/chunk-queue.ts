import type { ChunkListener, StreamChunk } from "../../ai/index.js";

/** When this much is waiting for the script, the reply is read no further. */
const MAX_CHUNKS = 512;
const MAX_CHARACTERS = 64 * 1024;
/** How often a read that is held back asks whether it must go on after all. */
const DRAIN_CHECK_MS = 50;

type Outcome<Result> = { readonly result: Result } | { readonly thrown: unknown };

interface Room {
  readonly made: Promise<void>;
  readonly make: () => void;
}

/** Stands between a call, which pushes chunks, and a script, which takes them a batch at a time. */
export class ChunkQueue<Result> {
  /** Settles when the call has, and never rejects. */
  readonly ended: Promise<void>;
  private chunks: StreamChunk[] = [];
  private characters = 0;
  private outcome: Outcome<Result> | undefined;
  private wakeTaker: (() => void) | undefined;
  private room: Room | undefined;

  /** While `mustDrain` says so, the reply is read on however much is waiting. */
  constructor(
    call: (push: ChunkListener) => Promise<Result>,
    private readonly mustDrain: () => boolean,
  ) {
    this.ended = call((chunk) => this.push(chunk)).then(
      (result) => this.end({ result }),
      (thrown: unknown) => this.end({ thrown }),
    );
  }

  /** Waits for something to give. The last batch has the result; what the call threw is rethrown. */
  async take(): Promise<{ chunks: StreamChunk[]; result?: Result }> {
    if (this.chunks.length === 0 && !this.outcome) {
      await new Promise<void>((resolve) => (this.wakeTaker = resolve));
    }
    const { chunks, outcome } = this;
    this.chunks = [];
    this.characters = 0;
    this.makeRoom();
    if (outcome && "thrown" in outcome) throw outcome.thrown;
    return { chunks, result: outcome?.result };
  }

  private push(chunk: StreamChunk): void | Promise<void> {
    this.chunks.push(chunk);
    if (chunk.type !== "usage") this.characters += chunk.text.length;
    // Waking on the next turn lets all that has already arrived join the batch.
    if (this.wakeTaker) setImmediate(this.wakeTaker);
    this.wakeTaker = undefined;
    const hasRoom = this.chunks.length < MAX_CHUNKS && this.characters < MAX_CHARACTERS;
    if (hasRoom || this.mustDrain()) return undefined;
    return (this.room ??= this.waitForRoom()).made;
  }

  private waitForRoom(): Room {
    const check = setInterval(() => this.mustDrain() && this.makeRoom(), DRAIN_CHECK_MS);
    let make!: () => void;
    const made = new Promise<void>((resolve) => (make = resolve));
    return { made: made.then(() => clearInterval(check)), make };
  }

  private end(outcome: Outcome<Result>): void {
    this.outcome = outcome;
    this.wakeTaker?.();
    // A read that was interrupted while it waited has to go on, to release what it holds.
    this.makeRoom();
  }

  private makeRoom(): void {
    this.room?.make();
    this.room = undefined;
  }
}
