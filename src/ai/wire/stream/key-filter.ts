import { plainFormsOf, type Hide } from "../../errors/secrets.js";
import type { StreamChunk } from "../../reply.js";
import type { ChunkFilter } from "./delivery.js";

/**
 * Many words end in the first letter of some key, and must not wait for the next chunk. So a start
 * this short is held back only where it begins a word; elsewhere it goes out, and the rest is hidden.
 */
const HARMLESS_LENGTH = 3;

/** Hides keys in streamed text, also one that is split between chunks. */
export class KeyFilter implements ChunkFilter {
  private readonly forms: readonly string[];
  private type: "content" | "thinking" = "content";
  /** The end of what has been released. */
  private recent = "";
  private held = "";

  constructor(
    keys: readonly string[],
    private readonly hide: Hide,
  ) {
    this.forms = keys.flatMap(plainFormsOf).map((form) => form.toLowerCase());
  }

  push(chunk: StreamChunk): StreamChunk[] {
    if (chunk.type === "usage") return [chunk];
    const released = chunk.type === this.type ? [] : this.end();
    this.type = chunk.type;

    const seen = this.recent + this.held + chunk.text;
    const hidden = this.hide(seen);
    const suspect = this.suspectLength(hidden);
    if (suspect === 0 && this.held === "" && hidden === seen) {
      this.release(chunk.text, released);
      return released;
    }
    const pending = hidden.slice(sharedLength(hidden, this.recent));
    // Chunks keep their bounds wherever they can.
    const newest = hidden === seen ? chunk.text.length : 0;
    const kept = Math.min(Math.max(suspect, newest), pending.length);
    const cut = pending.length - kept;
    this.release(pending.slice(0, cut), released);
    this.held = suspect > 0 ? pending.slice(cut) : "";
    if (suspect === 0) this.release(pending.slice(cut), released);
    return released;
  }

  end(): StreamChunk[] {
    const released: StreamChunk[] = [];
    this.release(this.held, released);
    this.held = this.recent = "";
    return released;
  }

  private release(text: string, into: StreamChunk[]): void {
    if (text === "") return;
    into.push({ type: this.type, text });
    this.recent = (this.recent + text).slice(-HARMLESS_LENGTH);
  }

  /** How much of the text's end may be the start of a key. */
  private suspectLength(text: string): number {
    const lower = text.toLowerCase();
    let longest = 0;
    for (const form of this.forms) {
      let at = lower.indexOf(form[0]!, lower.length - form.length + 1);
      for (; at >= 0; at = lower.indexOf(form[0]!, at + 1)) {
        const length = lower.length - at;
        if (!form.startsWith(lower.slice(at))) continue;
        const counts = length > HARMLESS_LENGTH || !/[a-z\d]/.test(lower[at - 1] ?? "");
        if (counts) longest = Math.max(longest, length);
      }
    }
    return longest;
  }
}

function sharedLength(text: string, start: string): number {
  let length = 0;
  while (length < start.length && text[length] === start[length]) length++;
  return length;
}
