import { expect, test } from "vitest";
import { node } from "./helpers/cli.js";

test("the grammar passes Chevrotain's checks, and the generated files are fresh", async () => {
  expect(await node(["scripts/generate.js", "--check"])).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
});
