import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx, ROOT } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

test("streaming", async () => {
  expect(await aifx(["run", "examples/streaming/story.ai"])).toEqual({
    code: 0,
    stdout: "...The keeper retired, and the ships came by to wave.\n(14 tokens)\n",
    stderr: expect.stringContaining("scripted"),
  });
});

test("media", async () => {
  const cwd = temporaryFolder({});
  const result = await aifx(["run", join(ROOT, "examples/media/draw.ai")], { cwd });
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("A grey square.") });
  expect(readFileSync(join(cwd, "square.png")).toString("latin1", 1, 4)).toBe("PNG");
});
