/**
 * Charges for what a stream's readers keep. Most of an event is an envelope that is dropped at once, so
 * charging for events would refuse any long answer. Instead, as with a run's heap, what may have been
 * kept is counted, and when that has grown the readers are measured.
 */
import { CONTAINER_BYTES, stringWeight } from "../../../data/json/weight.js";
import type { Pausable, Work } from "../../../support/work.js";
import { requireItemCount, type StreamChunk } from "../../model/reply.js";
import type { CodecContext } from "../protocol/codec.js";

const UNMEASURED_BYTES = 256 * 1024;
/** About the most that JSON takes once it is parsed. */
const WORST_BYTES_PER_CHARACTER = 24;
/** What joins a chunk to the text before it. */
const JOINT_BYTES = 32;
/** Lists this near a reader are its own, of the reply's parts. Deeper ones are the model's data. */
const OWN_DEPTH = 2;
const VALUES_BETWEEN_PAUSES = 256;

export class Kept {
  private suspected = 0;
  /** The length of the events since the readers' texts were last joined. */
  private unjoined = 0;
  /** The text may be where it can't be measured: in a closure, a filter or the listener. */
  private chunkBytes = 0;

  constructor(
    private readonly readers: readonly object[],
    private readonly context: CodecContext,
    private readonly work: Work,
  ) {}

  get isMeasurementDue(): boolean {
    return this.suspected > UNMEASURED_BYTES + this.work.heldBytes / 4;
  }

  note(event: string, chunks: readonly StreamChunk[]): void {
    this.unjoined += event.length;
    this.suspected += WORST_BYTES_PER_CHARACTER * event.length;
    for (const chunk of chunks) {
      if (chunk.type !== "usage") this.chunkBytes += JOINT_BYTES + stringWeight(chunk.text.length);
    }
  }

  /** Throws an `AIError` if the reply has too many parts. */
  async measure(): Promise<void> {
    const { work } = this;
    // Joining copies, so it is put off until the pieces may matter beside the whole.
    const joins = this.unjoined > UNMEASURED_BYTES + work.heldBytes / 2;
    if (joins) this.unjoined = 0;
    const change = Math.max(await work.drive(this.weigh(joins)), this.chunkBytes) - work.heldBytes;
    this.suspected = 0;
    if (change > 0) work.hold(change);
    else work.release(-change);
  }

  private *weigh(joins: boolean): Pausable<number> {
    const seen = new Set<object>([this.context]);
    let bytes = 0;
    let values = 0;
    let level = this.readers;
    for (let depth = 0; level.length > 0; depth++) {
      const below: object[] = [];
      for (const holder of level) {
        const members = membersOf(holder);
        if (depth <= OWN_DEPTH) requireItemCount(members.length);
        bytes += CONTAINER_BYTES * (1 + members.length) + namesWeight(holder);
        for (const member of members) {
          if (++values % VALUES_BETWEEN_PAUSES === 0) yield;
          if (typeof member === "string")
            bytes += stringWeight(joins ? joinedLength(member) : member.length);
          else if (ArrayBuffer.isView(member)) bytes += CONTAINER_BYTES + member.byteLength;
          else if (typeof member === "object" && member !== null && !seen.has(member)) {
            seen.add(member);
            below.push(member);
          }
        }
      }
      level = below;
    }
    return bytes;
  }
}

function membersOf(holder: object): readonly unknown[] {
  if (Array.isArray(holder)) return holder;
  return holder instanceof Map
    ? [...(holder.values() as Iterable<unknown>)]
    : Object.values(holder);
}

/** A name can be as long as any other text of the server's. */
function namesWeight(holder: object): number {
  if (Array.isArray(holder)) return 0;
  let length = 0;
  for (const name of holder instanceof Map ? holder.keys() : Object.keys(holder)) {
    if (typeof name === "string") length += name.length;
  }
  return stringWeight(length);
}

/** Reading a character makes V8 join a text's pieces, which take far more room while they are apart. */
function joinedLength(text: string): number {
  return text.charCodeAt(0) >= 0 ? text.length : 0;
}
