import { expect, test } from "vitest";
import { aifx } from "./helpers/cli.js";

test.each([
  ["invoice/invoice.ai", "", "Northern Paper Ltd: 25.5, Due(30)\n"],
  [
    "agent/agent.ai",
    "y\n",
    'Allow refund {"id":1042,"reason":"Damaged"}? (y/n)\nRefunding 180.0 (Damaged)\n' +
      "I'm sorry about that. Order 1042 is refunded.\n",
  ],
  [
    "agent/agent.ai",
    "n\n",
    'Allow refund {"id":1042,"reason":"Damaged"}? (y/n)\n' +
      "I can't refund that myself, so I have passed it on.\n",
  ],
  [
    "fan-out/summary.ai",
    "",
    "Sales are up.\nTwo customers lost.\nNo change here.\nA mixed quarter, with growth in the north.\n",
  ],
  ["chain/chain.ai", "", "Le thé est ancien et chaud.\n"],
])("%s, given %j", async (file, input, stdout) => {
  expect(await aifx(["run", `examples/${file}`], { input })).toMatchObject({ code: 0, stdout });
});

test("a mocked model needs no capability", async () => {
  const result = await aifx(["test", "examples/mocked", "--caps", ""]);
  expect(result).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("2 passed, 0 failed"),
    stderr: "",
  });
});
