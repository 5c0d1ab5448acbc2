import fc from "fast-check";
import { expect, test } from "vitest";
import { Fault } from "../../../src/support/fault.js";
import { ArithmeticError, evaluate, show } from "./evaluate.js";
import { DECLARATIONS, generate } from "./generate.js";
import { run } from "./harness.js";
import { print } from "./print.js";

function outcome(compute, errorClass) {
  try {
    return { shown: compute() };
  } catch (error) {
    if (!(error instanceof errorClass)) throw error;
    return { error: error.message.split(":")[0] };
  }
}

test("generated programs give the results of a simple evaluator", () => {
  const tapes = fc.array(fc.noBias(fc.nat(9999)), { maxLength: 1000, size: "max" });
  const endings = new Set();
  fc.assert(
    fc.property(tapes, (tape) => {
      const expression = generate(tape);
      const text = `${DECLARATIONS}\nfunc main() -> string = show(${print(expression)})`;
      const expected = outcome(() => show(evaluate(expression)), ArithmeticError);
      endings.add(expected.error ?? "value");
      expect(
        outcome(() => run(text), Fault),
        text,
      ).toEqual(expected);
    }),
    { seed: 1, numRuns: 400 },
  );
  expect(endings).toEqual(new Set(["value", "integer overflow", "division by zero"]));
});
