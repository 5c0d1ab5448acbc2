/**
 * The dispatch loop. `opcodes.ts` gives the operands of each instruction.
 *
 * Bytecode has no loops, so the work between two calls is bounded by the size of a routine. Limits
 * are therefore checked only on entering one, and memory also on leaving. Whatever is rare (growing
 * the stack, compiling, measuring, yielding) is left to the fiber, so that the arrays here are fixed
 * while the loop runs.
 */
import { Fault } from "../../support/fault.js";
import type { FunctionDefinition } from "../check/typed.js";
import type { CallStack } from "./call-stack.js";
import type { Executable } from "./executable.js";
import type { Meter } from "./meter.js";
import type { Native } from "./natives/native.js";
import { concatValues } from "./natives/operators.js";
import { Frame, Header, Op } from "./opcodes.js";
import {
  closureBytes,
  COMPOUND_BYTES,
  compoundBytes,
  CONS_BYTES,
  PACKED_NODE_BYTES,
} from "./sizes.js";
import { Closure, Compound, Cons, INLINE_FIELDS } from "./values.js";
import type { FieldKey, List, Shape, Value } from "./values.js";

/** Why the loop stopped. The stack's `pc` is at the instruction that has yet to run. */
export const enum Pause {
  Checkpoint,
  Compile,
  Perform,
  Halt,
}

/** What the loop needs of a `Machine`. */
interface RunState {
  readonly meter: Meter;
  readonly executable: Executable;
  readonly globals: Value[];
}

const MAX_INT = Number.MAX_SAFE_INTEGER;
/** Copying 64 fields is a step. */
const FIELDS_PER_STEP_BITS = 6;

export function interpret(stack: CallStack, machine: RunState): Pause {
  const { meter } = machine;
  const { code, constants } = machine.executable.image;
  const { registers, frames, maxTop } = stack;
  let pc = stack.pc | 0;
  let base = stack.base | 0;
  let top = stack.top | 0;

  for (;;) {
    let routine: number;
    // A call breaks out of the switch to enter its routine. Every other instruction continues.
    switch (code[pc] as Op) {
      case Op.Move:
        registers[base + code[pc + 1]!] = registers[base + code[pc + 2]!] as Value;
        pc += 3;
        continue;
      case Op.LoadInt:
        registers[base + code[pc + 1]!] = code[pc + 2]!;
        pc += 3;
        continue;
      case Op.LoadConstant:
        registers[base + code[pc + 1]!] = constants[code[pc + 2]!] as Value;
        pc += 3;
        continue;
      case Op.LoadCaptured:
        registers[base + code[pc + 1]!] = (registers[base + code[pc + 2]!] as Closure).captured[
          code[pc + 3]!
        ] as Value;
        pc += 4;
        continue;

      case Op.AddInt: {
        const result =
          (registers[base + code[pc + 2]!] as number) + (registers[base + code[pc + 3]!] as number);
        if (result > MAX_INT || result < -MAX_INT) throw overflow(stack, pc, base, top);
        registers[base + code[pc + 1]!] = result;
        pc += 4;
        continue;
      }
      case Op.AddImmediate: {
        const result = (registers[base + code[pc + 2]!] as number) + code[pc + 3]!;
        if (result > MAX_INT || result < -MAX_INT) throw overflow(stack, pc, base, top);
        registers[base + code[pc + 1]!] = result;
        pc += 4;
        continue;
      }
      case Op.SubtractInt: {
        const result =
          (registers[base + code[pc + 2]!] as number) - (registers[base + code[pc + 3]!] as number);
        if (result > MAX_INT || result < -MAX_INT) throw overflow(stack, pc, base, top);
        registers[base + code[pc + 1]!] = result;
        pc += 4;
        continue;
      }
      // Adding 0 turns -0 into 0.
      case Op.MultiplyInt: {
        const result =
          (registers[base + code[pc + 2]!] as number) *
            (registers[base + code[pc + 3]!] as number) +
          0;
        if (result > MAX_INT || result < -MAX_INT) throw overflow(stack, pc, base, top);
        registers[base + code[pc + 1]!] = result;
        pc += 4;
        continue;
      }
      case Op.MultiplyImmediate: {
        const result = (registers[base + code[pc + 2]!] as number) * code[pc + 3]! + 0;
        if (result > MAX_INT || result < -MAX_INT) throw overflow(stack, pc, base, top);
        registers[base + code[pc + 1]!] = result;
        pc += 4;
        continue;
      }
      case Op.DivideInt: {
        const divisor = registers[base + code[pc + 3]!] as number;
        if (divisor === 0) throw divisionByZero(stack, pc, base, top);
        registers[base + code[pc + 1]!] =
          Math.trunc((registers[base + code[pc + 2]!] as number) / divisor) + 0;
        pc += 4;
        continue;
      }
      case Op.DivideImmediate:
        registers[base + code[pc + 1]!] =
          Math.trunc((registers[base + code[pc + 2]!] as number) / code[pc + 3]!) + 0;
        pc += 4;
        continue;
      case Op.RemainderInt: {
        const divisor = registers[base + code[pc + 3]!] as number;
        if (divisor === 0) throw divisionByZero(stack, pc, base, top);
        registers[base + code[pc + 1]!] = remainder(
          registers[base + code[pc + 2]!] as number,
          divisor,
        );
        pc += 4;
        continue;
      }
      case Op.RemainderImmediate:
        registers[base + code[pc + 1]!] = remainder(
          registers[base + code[pc + 2]!] as number,
          code[pc + 3]!,
        );
        pc += 4;
        continue;
      case Op.AddFloat:
        registers[base + code[pc + 1]!] =
          (registers[base + code[pc + 2]!] as number) + (registers[base + code[pc + 3]!] as number);
        pc += 4;
        continue;
      case Op.SubtractFloat:
        registers[base + code[pc + 1]!] =
          (registers[base + code[pc + 2]!] as number) - (registers[base + code[pc + 3]!] as number);
        pc += 4;
        continue;
      case Op.MultiplyFloat:
        registers[base + code[pc + 1]!] =
          (registers[base + code[pc + 2]!] as number) * (registers[base + code[pc + 3]!] as number);
        pc += 4;
        continue;
      case Op.DivideFloat:
        registers[base + code[pc + 1]!] =
          (registers[base + code[pc + 2]!] as number) / (registers[base + code[pc + 3]!] as number);
        pc += 4;
        continue;
      case Op.RemainderFloat:
        registers[base + code[pc + 1]!] =
          (registers[base + code[pc + 2]!] as number) % (registers[base + code[pc + 3]!] as number);
        pc += 4;
        continue;
      case Op.NegateInt:
        registers[base + code[pc + 1]!] = 0 - (registers[base + code[pc + 2]!] as number);
        pc += 3;
        continue;
      case Op.NegateFloat:
        registers[base + code[pc + 1]!] = -(registers[base + code[pc + 2]!] as number);
        pc += 3;
        continue;
      case Op.Concat:
        stack.save(pc, base, top);
        registers[base + code[pc + 1]!] = concatValues(
          meter,
          registers[base + code[pc + 2]!] as Value,
          registers[base + code[pc + 3]!] as Value,
        );
        pc += 4;
        continue;

      case Op.Jump:
        pc = code[pc + 1]!;
        continue;
      case Op.BranchTrue:
        pc = registers[base + code[pc + 1]!] === true ? code[pc + 2]! : code[pc + 3]!;
        continue;
      case Op.BranchLess:
        pc =
          (registers[base + code[pc + 1]!] as number) < (registers[base + code[pc + 2]!] as number)
            ? code[pc + 3]!
            : code[pc + 4]!;
        continue;
      case Op.BranchLessOrEqual:
        pc =
          (registers[base + code[pc + 1]!] as number) <= (registers[base + code[pc + 2]!] as number)
            ? code[pc + 3]!
            : code[pc + 4]!;
        continue;
      case Op.BranchEqual:
        pc =
          registers[base + code[pc + 1]!] === registers[base + code[pc + 2]!]
            ? code[pc + 3]!
            : code[pc + 4]!;
        continue;
      case Op.BranchLessImmediate:
        pc =
          (registers[base + code[pc + 1]!] as number) < code[pc + 2]!
            ? code[pc + 3]!
            : code[pc + 4]!;
        continue;
      case Op.BranchEqualImmediate:
        pc = registers[base + code[pc + 1]!] === code[pc + 2] ? code[pc + 3]! : code[pc + 4]!;
        continue;
      case Op.BranchConstant:
        pc =
          registers[base + code[pc + 1]!] === constants[code[pc + 2]!]
            ? code[pc + 3]!
            : code[pc + 4]!;
        continue;
      case Op.ExpectShape: {
        const { shape } = registers[base + code[pc + 1]!] as Compound;
        pc = shape === constants[code[pc + 2]!] ? pc + 4 : code[pc + 3]!;
        continue;
      }
      case Op.ExpectEmpty:
        pc = registers[base + code[pc + 1]!] === null ? pc + 3 : code[pc + 2]!;
        continue;
      case Op.Uncons: {
        const list = registers[base + code[pc + 2]!] as List;
        if (list === null) {
          pc = code[pc + 3]!;
          continue;
        }
        const to = base + code[pc + 1]!;
        // The tail of a packed list is made on demand.
        if (list.constructor !== Cons) meter.room -= PACKED_NODE_BYTES;
        registers[to] = list.head;
        registers[to + 1] = list.tail;
        pc += 4;
        continue;
      }

      case Op.Cons:
        meter.room -= CONS_BYTES;
        registers[base + code[pc + 1]!] = new Cons(
          registers[base + code[pc + 2]!] as Value,
          registers[base + code[pc + 3]!] as List,
        );
        pc += 4;
        continue;
      case Op.BuildList: {
        const window = base + code[pc + 2]!;
        const count = code[pc + 3]!;
        let list: List = null;
        for (let index = window + count - 1; index >= window; index--) {
          list = new Cons(registers[index] as Value, list);
        }
        meter.room -= count * CONS_BYTES;
        registers[base + code[pc + 1]!] = list;
        pc += 4;
        continue;
      }
      case Op.Build1:
        meter.room -= COMPOUND_BYTES;
        registers[base + code[pc + 1]!] = new Compound(
          constants[code[pc + 2]!] as Shape,
          registers[base + code[pc + 3]!],
        );
        pc += 4;
        continue;
      case Op.Build2:
        meter.room -= COMPOUND_BYTES;
        registers[base + code[pc + 1]!] = new Compound(
          constants[code[pc + 2]!] as Shape,
          registers[base + code[pc + 3]!],
          registers[base + code[pc + 4]!],
        );
        pc += 5;
        continue;
      case Op.Build3:
        meter.room -= COMPOUND_BYTES;
        registers[base + code[pc + 1]!] = new Compound(
          constants[code[pc + 2]!] as Shape,
          registers[base + code[pc + 3]!],
          registers[base + code[pc + 4]!],
          registers[base + code[pc + 5]!],
        );
        pc += 6;
        continue;
      case Op.BuildMany: {
        const count = code[pc + 3]!;
        const rest = gather(registers, base, code, pc + 4 + INLINE_FIELDS, count - INLINE_FIELDS);
        meter.room -= compoundBytes(count);
        registers[base + code[pc + 1]!] = new Compound(
          constants[code[pc + 2]!] as Shape,
          registers[base + code[pc + 4]!],
          registers[base + code[pc + 5]!],
          registers[base + code[pc + 6]!],
          rest,
        );
        pc += 4 + count;
        continue;
      }
      case Op.Update: {
        const { shape, first, second, third, rest } = registers[base + code[pc + 2]!] as Compound;
        if (rest !== undefined) {
          // The one instruction whose work doesn't show in the size of its routine.
          if (meter.room < 0 || meter.fuel < 0)
            return pause(stack, pc, base, top, Pause.Checkpoint);
          meter.fuel -= rest.length >> FIELDS_PER_STEP_BITS;
        }
        const copy = new Compound(shape, first, second, third, rest?.slice());
        const to = base + code[pc + 1]!;
        const end = pc + 4 + 2 * code[pc + 3]!;
        for (pc += 4; pc < end; pc += 2) {
          const key = constants[code[pc]!] as FieldKey;
          copy.set(key.positionIn(copy), registers[base + code[pc + 1]!] as Value);
        }
        meter.room -= compoundBytes(copy.size);
        registers[to] = copy;
        continue;
      }
      case Op.BuildClosure: {
        const count = code[pc + 3]!;
        const captured = gather(registers, base, code, pc + 4, count);
        meter.room -= closureBytes(count);
        registers[base + code[pc + 1]!] = new Closure(code[pc + 2]!, captured);
        pc += 4 + count;
        continue;
      }
      case Op.Specialize: {
        const { captured } = registers[base + code[pc + 2]!] as Closure;
        meter.room -= closureBytes(0);
        registers[base + code[pc + 1]!] = new Closure(code[pc + 3]!, captured);
        pc += 4;
        continue;
      }

      case Op.First:
        registers[base + code[pc + 1]!] = (registers[base + code[pc + 2]!] as Compound)
          .first as Value;
        pc += 3;
        continue;
      case Op.Second:
        registers[base + code[pc + 1]!] = (registers[base + code[pc + 2]!] as Compound)
          .second as Value;
        pc += 3;
        continue;
      case Op.Third:
        registers[base + code[pc + 1]!] = (registers[base + code[pc + 2]!] as Compound)
          .third as Value;
        pc += 3;
        continue;
      case Op.Rest:
        registers[base + code[pc + 1]!] = (registers[base + code[pc + 2]!] as Compound).rest![
          code[pc + 3]!
        ] as Value;
        pc += 4;
        continue;
      case Op.Field: {
        const record = registers[base + code[pc + 2]!] as Compound;
        const key = constants[code[pc + 3]!] as FieldKey;
        registers[base + code[pc + 1]!] = record.at(key.positionIn(record));
        pc += 4;
        continue;
      }
      case Op.Unpack2: {
        const compound = registers[base + code[pc + 2]!] as Compound;
        const to = base + code[pc + 1]!;
        registers[to] = compound.first as Value;
        registers[to + 1] = compound.second as Value;
        pc += 3;
        continue;
      }
      case Op.Unpack3: {
        const compound = registers[base + code[pc + 2]!] as Compound;
        const to = base + code[pc + 1]!;
        registers[to] = compound.first as Value;
        registers[to + 1] = compound.second as Value;
        registers[to + 2] = compound.third as Value;
        pc += 3;
        continue;
      }

      case Op.Call:
        routine = code[pc + 1]!;
        pc = move(registers, base, code, pc + 2);
        frames[top + Frame.ReturnAddress] = pc + 2;
        frames[top + Frame.CallSite] = 0;
        top += Frame.Length;
        base += code[pc + 1]!;
        break;
      case Op.CallClosure: {
        const closure = registers[base + code[pc + 1]!] as Closure;
        const count = code[pc + 2]!;
        routine = closure.routine;
        pc = move(registers, base, code, pc + 3);
        frames[top + Frame.ReturnAddress] = pc + 2;
        frames[top + Frame.CallSite] = 0;
        top += Frame.Length;
        base += code[pc + 1]!;
        registers[base + count] = closure;
        break;
      }
      case Op.TailCall:
        routine = code[pc + 1]!;
        move(registers, base, code, pc + 2);
        break;
      case Op.TailCallClosure: {
        const closure = registers[base + code[pc + 1]!] as Closure;
        routine = closure.routine;
        move(registers, base, code, pc + 3);
        registers[base + code[pc + 2]!] = closure;
        break;
      }
      case Op.MarkCallSite:
        frames[top - Frame.Length + Frame.CallSite] = pc;
        pc += 1;
        continue;
      case Op.Return: {
        if (meter.room < 0) return pause(stack, pc, base, top, Pause.Checkpoint);
        const result = registers[base + code[pc + 1]!] as Value;
        top -= Frame.Length;
        pc = frames[top + Frame.ReturnAddress]!;
        base -= code[pc - 1]!;
        registers[base + code[pc - 2]!] = result;
        continue;
      }
      case Op.CallNative: {
        stack.save(pc, base, top);
        if (meter.shouldYield) return Pause.Checkpoint;
        const native = constants[code[pc + 2]!] as Native;
        meter.building = 0;
        registers[base + code[pc + 1]!] = native(
          meter,
          registers[base + code[pc + 3]!] as never,
          registers[base + code[pc + 4]!] as never,
          registers[base + code[pc + 5]!] as never,
        );
        pc += 6;
        continue;
      }
      case Op.Perform:
        return pause(stack, pc, base, top, Pause.Perform);

      case Op.EnterScope:
        top = stack.openScope(constants[code[pc + 1]!] as FunctionDefinition, top, meter);
        pc += 2;
        continue;
      case Op.LeaveScope:
        stack.closeScope();
        pc += 1;
        continue;
      case Op.LoadGlobal: {
        const value = machine.globals[code[pc + 2]!];
        if (value === undefined) {
          pc = code[pc + 3]!;
          continue;
        }
        registers[base + code[pc + 1]!] = value;
        pc += 4;
        continue;
      }
      case Op.StoreGlobal:
        machine.globals[code[pc + 1]!] = registers[base + code[pc + 2]!] as Value;
        pc += 3;
        continue;
      case Op.Fail:
        stack.save(pc, base, top);
        throw new Fault("ScriptError", registers[base + code[pc + 1]!] as string);
      case Op.Compile:
        return pause(stack, pc, base, top, Pause.Compile);
      case Op.Halt:
        return pause(stack, pc, base, top, Pause.Halt);
    }

    pc = code[routine + Header.Entry]!;
    const registersNeeded = base + code[routine + Header.FrameSize]!;
    meter.fuel -= code[routine + Header.Cost]!;
    if (meter.fuel < 0 || registersNeeded > registers.length || top > maxTop) {
      stack.registersNeeded = registersNeeded;
      return pause(stack, pc, base, top, Pause.Checkpoint);
    }
  }
}

/** Makes the `moves` of a call, and gives the address after them. */
function move(registers: Value[], base: number, code: Int32Array, start: number): number {
  let at = start + 1;
  for (let count = code[start]!; count > 0; count--, at += 2) {
    registers[base + code[at]!] = registers[base + code[at + 1]!] as Value;
  }
  return at;
}

/** The values of the registers that `count` operands name. */
function gather(
  registers: Value[],
  base: number,
  code: Int32Array,
  at: number,
  count: number,
): Value[] {
  const values = new Array<Value>(count);
  for (let index = 0; index < count; index++) {
    values[index] = registers[base + code[at + index]!] as Value;
  }
  return values;
}

/** Once `%` has seen a large number, V8 calls out to `fmod` for all of them. Dividing is exact too. */
function remainder(dividend: number, divisor: number): number {
  return dividend - Math.trunc(dividend / divisor) * divisor;
}

function pause(stack: CallStack, pc: number, base: number, top: number, reason: Pause): Pause {
  stack.save(pc, base, top);
  return reason;
}

function overflow(stack: CallStack, pc: number, base: number, top: number): Fault {
  stack.save(pc, base, top);
  return new Fault("ScriptError", `integer overflow: the result is outside ±${MAX_INT}`);
}

function divisionByZero(stack: CallStack, pc: number, base: number, top: number): Fault {
  stack.save(pc, base, top);
  return new Fault("ScriptError", "division by zero");
}
