/**
 * The instruction set. An instruction is its opcode and then its operands, one 32-bit word each.
 *
 * `to` is the register written, `a`, `b` and `c` are registers read, `n` is an integer, and `k` is
 * the index of a constant. `yes`, `no` and `target` are addresses. A call's arguments are in the
 * registers from `window` on, which become the first registers of the callee's frame; a closure
 * finds itself in the register after them.
 */
import { countBefore } from "../../support/search.js";
import type { Span } from "../../support/source.js";

export const enum Op {
  /** to a */
  Move,
  /** to n */
  LoadInt,
  /** to k */
  LoadConstant,
  /** to closure n */
  LoadCaptured,

  /** to a b, as for all arithmetic. An `Immediate` form has `n` in place of `b`. */
  AddInt,
  AddImmediate,
  SubtractInt,
  MultiplyInt,
  MultiplyImmediate,
  DivideInt,
  DivideImmediate,
  RemainderInt,
  RemainderImmediate,
  AddFloat,
  SubtractFloat,
  MultiplyFloat,
  DivideFloat,
  RemainderFloat,
  /** to a */
  NegateInt,
  NegateFloat,
  /** to a b: strings or lists */
  Concat,

  /** target */
  Jump,
  /** a yes no */
  BranchTrue,
  /** a b yes no: numbers */
  BranchLess,
  BranchLessOrEqual,
  BranchEqual,
  /** a n yes no: ints */
  BranchLessImmediate,
  BranchEqualImmediate,
  /** a k yes no: a short string or a boolean */
  BranchConstant,
  /** a k no: goes on if `a` was made by the constructor `k` */
  ExpectShape,
  /** a no: goes on if the list is empty */
  ExpectEmpty,
  /** to a no: goes on if the list is not empty, with its head in `to` and its tail after it */
  Uncons,

  /** to head tail */
  Cons,
  /** to window count */
  BuildList,
  /** to shape a, to shape a b, to shape a b c */
  Build1,
  Build2,
  Build3,
  /** to shape count, then a register for each field */
  BuildMany,
  /** to a count, then a `FieldKey` constant and a register for each field that changes */
  Update,
  /** to routine count, then a register for each captured value */
  BuildClosure,
  /** to a routine: a closure with the captured values of `a` */
  Specialize,

  /** to a */
  First,
  Second,
  Third,
  /** to a n: one of the fields after the third */
  Rest,
  /** to a k: the field that a `FieldKey` names */
  Field,
  /** to a: the fields go to consecutive registers */
  Unpack2,
  Unpack3,

  /**
   * routine moves to window. `moves` is a count and that many pairs of `to a`, which put the last of
   * the arguments in place. `Return` reads the last two operands of either kind of call.
   */
  Call,
  /** closure count moves to window */
  CallClosure,
  /** routine moves: its window is the current frame */
  TailCall,
  /** closure count moves */
  TailCallClosure,
  /** Leaves this place in the stack trace, in case the tail call that follows enters the library. */
  MarkCallSite,
  /** a */
  Return,
  /** to k a b c */
  CallNative,
  /** to k window count */
  Perform,

  /** k: a function definition that has a mode or limits */
  EnterScope,
  LeaveScope,
  /** to n no: goes on if the top-level value `n` has been computed */
  LoadGlobal,
  /** n a */
  StoreGlobal,
  /** a: the message */
  Fail,
  /** routine: stands in for a routine that has not been compiled yet */
  Compile,
  Halt,
}

export const PERFORM_LENGTH = 5;

/** Offsets from the address of a routine. */
export const enum Header {
  /** The address of its first instruction. */
  Entry,
  FrameSize,
  /** The steps that a call is charged. */
  Cost,
  Length,
}

/** Offsets into the record that a call leaves on the call stack. */
export const enum Frame {
  ReturnAddress,
  /** Set by `MarkCallSite`; 0 until then. */
  CallSite,
  Length,
}

/** Two return addresses that belong to no routine. Each follows the `to` and `window` of a call. */
export const enum Exit {
  ToHost = 2,
  FromScope = 5,
}

const PROLOGUE: readonly number[] = [0, 0, Op.Halt, 0, 0, Op.LeaveScope, Op.Return, 0];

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
    return this.sites[countBefore(this.sites, (site) => site.address <= address) - 1];
  }
}
