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
export { constantValue } from "./constant.js";
export { FromHost } from "./data/from-host.js";
export { RecordTypes } from "./data/mapping.js";
export { ToHost } from "./data/to-host.js";
export { Executable } from "./executable.js";
export type { Fiber, OperationRequest } from "./machine.js";
export { Machine } from "./machine.js";
export { Meter } from "./meter.js";
export { spendOperation, withoutBudgets, type EffectScope } from "./scope.js";
export { asPausable } from "./pieces.js";
export { show } from "./show.js";
export { CONS_BYTES } from "./sizes.js";
export {
  Closure,
  Compound,
  compoundFields,
  listElements,
  makeList,
  type List,
  type Value,
} from "./values.js";
