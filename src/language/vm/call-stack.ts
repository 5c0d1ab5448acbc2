import { MAX_CALL_DEPTH } from "../../support/limits.js";
import type { Span } from "../../support/source.js";
import { limitExceeded } from "../../support/work.js";
import type { FunctionDefinition } from "../check/typed.js";
import type { HeapSurvey } from "./heap-survey.js";
import type { Meter } from "./meter.js";
import { Exit, Frame, Header, type Image, type Site } from "./opcodes.js";
import { enterScope, type EffectScope } from "./scope.js";
import { SLOT_BYTES } from "./sizes.js";
import type { Closure, Value } from "./values.js";

interface StackFrame {
  /** A lambda may have none. */
  readonly name: string | undefined;
  readonly span: Span;
}

export interface StackTrace {
  /** Innermost first, starting from the script's own code if the library is what failed. */
  readonly frames: readonly StackFrame[];
  /** How many frames were left out before `frames[omittedAt]`. */
  readonly omitted: number;
  readonly omittedAt: number;
}

const INITIAL_FRAMES = 16;
/** A scope and then a call may each add a record before the depth is next checked. */
const SPARE_FRAMES = 3;
/** V8 ends the process, not the call, if an array grows much longer. */
const MAX_REGISTERS = 2 ** 26;
const MAX_RENEWED_REGISTERS = 1024;
/** A `EffectScope` with a `Budget`, and its place in `outerScopes`. */
const SCOPE_BYTES = 104;

/**
 * Where a fiber is. Frames overlap in `registers`, and `frames` has a record for each call. A
 * function that changes the scope adds a second record, which returns through `LeaveScope`; a tail
 * call keeps both.
 */
export class CallStack {
  registers: Value[];
  frames = new Int32Array(INITIAL_FRAMES * Frame.Length);
  /** How many words of `frames` are in use. */
  top: number = Frame.Length;
  /** `makeRoom` is due when `top` passes this. */
  maxTop = 0;
  pc = 0;
  base = 0;
  /** How long `registers` has to be before the fiber goes on. */
  registersNeeded = 0;
  /** Whether `pc` is just past an operation. */
  resumed = false;
  private readonly outerScopes: EffectScope[] = [];

  constructor(
    private readonly image: Image,
    callee: Closure,
    args: readonly Value[],
    public scope: EffectScope,
  ) {
    this.registers = [...args, callee];
    this.frames[Frame.ReturnAddress] = Exit.ToHost;
  }

  /** The interpreter keeps these in locals, and hands them back before it stops or may fail. */
  save(pc: number, base: number, top: number): void {
    this.pc = pc;
    this.base = base;
    this.top = top;
  }

  operand(position: number): number {
    return this.image.code[this.pc + position]!;
  }

  /** Starts a routine in the current frame. */
  enter(routine: number, meter: Meter): void {
    const { code } = this.image;
    this.pc = code[routine + Header.Entry]!;
    this.registersNeeded = this.base + code[routine + Header.FrameSize]!;
    meter.fuel -= code[routine + Header.Cost]!;
  }

  /** Gives the new `top`. */
  openScope(definition: FunctionDefinition, top: number, meter: Meter): number {
    const outer = this.scope;
    this.scope = enterScope(outer, definition);
    if (this.scope === outer) return top;
    meter.room -= SCOPE_BYTES;
    const { frames } = this;
    const current = top - Frame.Length;
    if (frames[current + Frame.ReturnAddress] === Exit.FromScope) return top;
    this.outerScopes.push(outer);
    frames[top + Frame.ReturnAddress] = Exit.FromScope;
    frames[top + Frame.CallSite] = frames[current + Frame.CallSite]!;
    return top + Frame.Length;
  }

  closeScope(): void {
    this.scope = this.outerScopes.pop()!;
  }

  /** Enforces the depth limit and grows the arrays. */
  makeRoom(meter: Meter): void {
    if (this.top / Frame.Length - this.outerScopes.length > MAX_CALL_DEPTH) {
      throw limitExceeded("call depth", `more than ${MAX_CALL_DEPTH} calls are in progress`);
    }
    const spare = SPARE_FRAMES * Frame.Length;
    if (this.top + spare > this.frames.length) {
      meter.room -= this.frames.byteLength;
      const grown = new Int32Array(2 * this.frames.length);
      grown.set(this.frames);
      this.frames = grown;
    }
    this.maxTop = Math.min(this.frames.length - spare, MAX_CALL_DEPTH * Frame.Length);

    // V8 records each store of a new object into an old array, so keep this one young.
    if (this.registers.length <= MAX_RENEWED_REGISTERS) this.registers = this.registers.slice();
    const { registers, registersNeeded } = this;
    if (registersNeeded <= registers.length) return;
    if (registersNeeded > MAX_REGISTERS) {
      throw limitExceeded("memory", `the calls in progress hold over ${MAX_REGISTERS} values`);
    }
    const length = registersNeeded + (registersNeeded >> 2) + 16;
    meter.room -= SLOT_BYTES * (length - registers.length);
    while (registers.length < length) registers.push(null);
  }

  addTo(survey: HeapSurvey): void {
    const live = this.currentSite()?.liveRegisters ?? 1;
    this.registers.fill(null, this.base + live);
    survey.addBytes(this.frames.byteLength + SCOPE_BYTES * this.outerScopes.length);
    survey.addAll(this.registers);
  }

  trace(maxFrames: number): StackTrace {
    const outermost = maxFrames >> 2;
    const frames: StackFrame[] = [];
    let omitted = 0;
    let omittedAt = 0;
    for (let record = this.top - Frame.Length; record >= 0; record -= Frame.Length) {
      const isInnermost = record === this.top - Frame.Length;
      const inner = record + Frame.Length;
      const returnAddress = this.frames[inner + Frame.ReturnAddress]!;
      if (!isInnermost && returnAddress === Number(Exit.FromScope)) continue;
      if (frames.length >= maxFrames - outermost && record >= outermost * Frame.Length) {
        omittedAt = frames.length;
        omitted++;
        continue;
      }
      const site = isInnermost ? this.currentSite() : this.image.siteAt(returnAddress - 1);
      const isScript = site?.origin.kind === "script";
      if (isScript || frames.length > 0) addFrame(frames, site);
      if (!isScript) addFrame(frames, this.image.siteAt(this.frames[record + Frame.CallSite]!));
    }
    if (frames.length === 0) addFrame(frames, this.currentSite());
    return { frames, omitted, omittedAt };
  }

  private currentSite(): Site | undefined {
    return this.image.siteAt(this.resumed ? this.pc - 1 : this.pc);
  }
}

function addFrame(frames: StackFrame[], site: Site | undefined): void {
  if (site?.span) frames.push({ name: site.origin.name, span: site.span });
}
