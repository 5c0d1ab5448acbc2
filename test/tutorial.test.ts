import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx, ROOT } from "./helpers/cli.js";
import { temporaryFolder } from "./helpers/temporary-folder.js";

const STEP = /(?:Save\sthis\sas\s`([^`]+)`:\s+)?^```(\w+)\n([^]*?)^```$/gm;

test("the tutorial can be followed from top to bottom", { timeout: 120_000 }, async () => {
  const cwd = temporaryFolder({ "tickets.csv": "text\nWhere is my parcel?\n" });
  const page = readFileSync(join(ROOT, "docs/start/tutorial.md"), "utf8");
  let printed = "";
  for (const [, file, info, code] of page.matchAll(STEP)) {
    if (file) writeFileSync(join(cwd, file), code);
    const commands = info === "sh" ? code.trim().split("\n") : [];
    for (const command of commands.filter((line) => !/--ai (?!stub)/.test(line))) {
      const result = await aifx(command.split(" ").slice(1), { cwd });
      expect(result, command).toMatchObject({ code: 0 });
      printed += result.stdout;
    }
  }
  expect(printed).toMatch(/assistant: The record says: .*orders\/7\.txt/);
  expect(readFileSync(join(cwd, "sorted.jsonl"), "utf8")).toContain('"value":"queue for');
  expect(await aifx(["test"], { cwd })).toMatchObject({ code: 0 });
});
