import type { Span } from "../../../support/source.js";
import type { Image, Op, Origin, Site } from "../opcodes.js";
import { SLOT_BYTES } from "../sizes.js";

/** A place in the routine being assembled. */
export class JumpLabel {
  offset = -1;
}

type OperandWord = number | JumpLabel;

/** A long routine costs an extra step for each stretch of this many words. */
const WORDS_PER_STEP = 256;
/** For a site, or a typical constant. */
const OBJECT_BYTES = 64;

/**
 * Writes one routine. Registers are handed out as a stack, and one is reserved only once it has been
 * written. So the registers below `top` are exactly those that hold something, which is what the
 * measurement of memory relies on.
 */
export class Assembler {
  /** The first free register. Lower it to release those above. */
  top = 0;
  private frameSize = 1;
  private readonly words: OperandWord[] = [];
  /** Their addresses count from the start of the routine, until it is installed. */
  private readonly sites: (Site & { address: number })[] = [];
  private constants = 0;

  constructor(
    private readonly image: Image,
    private readonly origin: Origin,
  ) {}

  /** What the code written so far takes. */
  get bytes(): number {
    return SLOT_BYTES * this.words.length + OBJECT_BYTES * (this.sites.length + this.constants);
  }

  /** Gives the first of them. */
  reserve(count = 1): number {
    const first = this.top;
    this.top += count;
    // An instruction may write the first free register.
    this.frameSize = Math.max(this.frameSize, this.top + 1);
    return first;
  }

  constant(value: unknown): number {
    this.constants++;
    return this.image.addConstant(value);
  }

  emit(op: Op, ...operands: OperandWord[]): void {
    this.words.push(op, ...operands);
  }

  /** More operands for the last instruction, however many. */
  extend(operands: readonly number[]): void {
    for (const operand of operands) this.words.push(operand);
  }

  /** Says that a fiber may stop or fail at the next instruction. */
  at(span: Span): this {
    const { origin } = this;
    this.sites.push({
      address: this.words.length,
      origin,
      span: origin.kind === "adapter" ? undefined : span,
      liveRegisters: this.top,
    });
    return this;
  }

  place(label: JumpLabel): void {
    label.offset = this.words.length;
  }

  /** Adds the routine to the image, and gives its header. */
  install(): readonly number[] {
    const entry = this.image.length;
    for (const site of this.sites) site.address += entry;
    // In place, as there may be millions.
    this.words.forEach((word, at, words) => {
      if (word instanceof JumpLabel) words[at] = entry + word.offset;
    });
    this.image.append(this.words as number[], this.sites);
    return [entry, this.frameSize, 1 + Math.floor(this.words.length / WORDS_PER_STEP)];
  }
}
