import type { Work } from "../../support/work.js";
import { fail, isNumber, type Value } from "./values.js";

const MAX_NESTING = 100;
const MAX_TOKENS_IN_TAG = 2000;
const MAX_TAG_LENGTH = 250_000;
const TOKEN_BYTES = 128;

/** One use of a template: the text so far, and the place that an error would name. */
export class Rendering {
  /** The offset in the template of what is being read or carried out. */
  at = 0;
  output: string[] = [];
  /** Of the bytes that `work` holds, those that outlive the present round of a loop. */
  private lastingBytes = 0;

  constructor(
    public template: string,
    readonly work: Work,
  ) {}

  get line(): number {
    let line = 1;
    for (let at = 0; at < this.at; at++) if (this.template[at] === "\n") line++;
    return line;
  }

  write(text: string): void {
    const before = this.work.heldBytes;
    this.work.holdText(text.length);
    this.lastingBytes += this.work.heldBytes - before;
    // Slicing a sum makes V8 copy it, so that it can't keep a longer text alive.
    this.output.push((" " + text).slice(1));
  }

  /** Note this before a loop, for `endRound`. */
  get passingBytes(): number {
    return this.work.heldBytes - this.lastingBytes;
  }

  /** What a round of a loop has worked out is garbage after it, apart from its output. */
  endRound(passingBytesBefore: number): void {
    this.work.release(Math.max(0, this.passingBytes - passingBytesBefore));
  }

  /** For a value that is assigned outside its block. It may hold anything made so far. */
  keep(value: Value): void {
    if (value === null || typeof value === "boolean" || isNumber(value)) return;
    this.lastingBytes = this.work.heldBytes;
  }

  /** The template as far as the tag at `at` may reach, since a tag is read without a pause. */
  get upToTagLimit(): string {
    return this.template.slice(0, this.at + MAX_TAG_LENGTH);
  }

  /** For what is still open at the end of `upToTagLimit`. */
  failAsOpen(subject: string): never {
    const isCut = this.at + MAX_TAG_LENGTH < this.template.length;
    const limit = `is not closed within ${MAX_TAG_LENGTH} characters, the most that a tag may have`;
    return fail(`${subject} ${isCut ? limit : "is never closed"}`);
  }

  /** Charges for one more token of a tag that has `count` already. */
  addToken(count: number): void {
    if (count >= MAX_TOKENS_IN_TAG) fail(`a tag has more than ${MAX_TOKENS_IN_TAG} parts`);
    this.work.step();
    this.work.hold(TOKEN_BYTES);
  }
}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) fail(`the template nests more than ${MAX_NESTING} deep`);
}

/** What a sticky pattern matches at an offset. */
export function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}
