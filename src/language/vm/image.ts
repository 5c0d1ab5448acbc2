import type { Span } from "../../support/source.js";
import { PROLOGUE } from "./opcodes.js";

/** How a routine appears in stack traces. */
export interface Origin {
  readonly name: string | undefined;
  /** An adapter makes a function value of a native, an operation or a constructor. */
  readonly kind: "script" | "library" | "adapter";
}

/** An instruction at which a fiber can stop or fail. */
export interface Site {
  readonly address: number;
  readonly origin: Origin;
  /** An adapter has none. */
  readonly span: Span | undefined;
  /** The registers from this one on hold nothing that will be read. */
  readonly liveRegisters: number;
}

/** All of an executable's code, in one array so that a call or a return only changes an address. */
export class Image {
  /** Replaced when it grows. */
  code = new Int32Array(1024);
  length = 0;
  readonly constants: unknown[] = [];
  private readonly sites: Site[] = [];

  constructor() {
    this.append(PROLOGUE, []);
  }

  /** The addresses in both arguments count on the words going at `length`. */
  append(words: readonly number[], sites: readonly Site[]): void {
    if (this.length + words.length > this.code.length) {
      const grown = new Int32Array(2 * (this.length + words.length));
      grown.set(this.code);
      this.code = grown;
    }
    this.code.set(words, this.length);
    this.length += words.length;
    for (const site of sites) this.sites.push(site);
  }

  addConstant(value: unknown): number {
    return this.constants.push(value) - 1;
  }

  /** The last site at or before an address. The prologue has none. */
  siteAt(address: number): Site | undefined {
    let low = 0;
    let high = this.sites.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.sites[middle]!.address <= address) low = middle + 1;
      else high = middle;
    }
    return this.sites[low - 1];
  }
}
