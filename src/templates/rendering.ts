import type { Work } from "../support/work.js";
import { fail } from "./values.js";

const MAX_NESTING = 100;
const MAX_TOKENS_IN_TAG = 2000;
const TOKEN_BYTES = 128;

/** One use of a template: the text so far, and the place that an error would name. */
export class Rendering {
  /** The offset in the template of what is being read or carried out. */
  at = 0;
  output: string[] = [];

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
    this.work.holdText(text.length);
    this.output.push(text);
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
