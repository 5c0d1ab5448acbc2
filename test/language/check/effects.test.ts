import fc from "fast-check";
import { expect, test } from "vitest";
import { testRuntime } from "../../helpers/run-script.js";
import { lambdaProgram } from "./lambda-programs.js";

const EFFECTS = ["IO", "Clock", "Rand"];

test("an effect that a run performs can't be left out of the signature", async () => {
  const { runtime } = await testRuntime();
  const tapes = fc.array(fc.noBias(fc.nat(9999)), { minLength: 400, maxLength: 400 });
  const verdicts = new Set();
  await fc.assert(
    fc.asyncProperty(tapes, fc.constantFrom(...EFFECTS), async (tape, effect) => {
      const declaring = lambdaProgram(tape);
      const others = EFFECTS.filter((each) => each !== effect);
      const limited = await runtime.compile({
        source: declaring([`${effect} @limit=0`, ...others]),
      });
      const isPerformed = await limited.run({ caps: EFFECTS, stdout: () => {} }).then(
        () => false,
        (error) => {
          expect(error.message).toContain("@limit");
          return true;
        },
      );
      const verdict = await runtime.compile({ source: declaring(others) }).then(
        () => "accepted",
        (error) => error.diagnostics[0].message,
      );
      if (isPerformed) expect(verdict, declaring(others)).toContain(effect);
      verdicts.add(verdict === "accepted");
    }),
    { seed: 1, numRuns: 300 },
  );
  expect(verdicts).toEqual(new Set([true, false]));
});
