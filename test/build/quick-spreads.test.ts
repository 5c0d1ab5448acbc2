import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { withQuickSpreads } from "../../scripts/quick-spreads.js";

test("only object literals that begin with a spread change, and they mean the same", () => {
  const code = `const a = JSON.parse('{"__proto__": 1, "x": 2}');
    const { ...rest } = { ...a };
    JSON.stringify([{ ...{ ...a, y: 3 }, x: 4 }, { y: 1, ...rest }, "{ ...a, b }"]);`;
  const changed = withQuickSpreads(code);
  expect(changed).toBe(code.replace("{ ...{ ...a,", "{ ...null, ...{ ...null, ...a,"));
  expect(runInNewContext(changed)).toBe(runInNewContext(code));
});
