/**
 * The interpreter. An `Executable` holds a program's code, a `Machine` the state of one run, and a
 * `Fiber` one thread of that run:
 *
 *     const machine = new Machine(new Executable({ contracts: false }), { maxMemoryBytes });
 *     const fiber = machine.start(main, [], [null]);
 *     for (let outcome = fiber.run(); outcome.kind !== "done"; outcome = fiber.run()) {
 *       if (outcome.kind === "operation") fiber.resume(await perform(outcome));
 *       else await nextTurn();
 *     }
 *
 * Code that builds values for a run charges them with `machine.meter.allocate` and the sizes here.
 */
export type { StackFrame, StackTrace } from "./call-stack.js";
export { constantValue } from "./constant.js";
export { Executable } from "./executable.js";
export type { Fiber, OperationRequest, Outcome } from "./fiber.js";
export { jsonFromHost, jsonToHost } from "./json/host.js";
export { Machine } from "./machine.js";
export { mapEntries, mapInsert } from "./map.js";
export { limitExceeded, Meter, type MeterOptions } from "./meter.js";
export { floatList } from "./packed.js";
export { ROOT_SCOPE, spendOperation, withoutBudgets, type Budget, type Scope } from "./scope.js";
export { show } from "./show.js";
export { byteArrayBytes, compoundBytes, CONS_BYTES, SLOT_BYTES, stringBytes } from "./sizes.js";
export {
  Closure,
  Compound,
  compoundFields,
  Cons,
  err,
  listElements,
  makeCompound,
  makeList,
  NOTHING,
  ok,
  recordField,
  RecordLayout,
  some,
  TUPLE,
  type List,
  type MapValue,
  type Value,
} from "./values.js";
export { memberOf, RecordTypes, type RecordMember, type RecordView } from "./record-types.js";
export { mayBeNull } from "./typed-json/mapping.js";
