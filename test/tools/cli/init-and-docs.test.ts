import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { aifx } from "../../helpers/cli.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

describe("init", () => {
  test("gives a project that runs and passes its tests with no key", async () => {
    const cwd = temporaryFolder();
    expect(await aifx(["init"], { cwd })).toMatchObject({ code: 0 });
    expect(await aifx(["run", "main.ai"], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("scripted reply"),
    });
    expect(await aifx(["test"], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("2 passed"),
    });
  });

  test("the provider that its manifest suggests is valid", async () => {
    const cwd = temporaryFolder();
    await aifx(["init"], { cwd });
    const path = join(cwd, "aifx.toml");
    writeFileSync(path, readFileSync(path, "utf8").replace(/^# (?=\[\[|\w+ = )/gm, ""));
    expect(await aifx(["providers"], { cwd })).toMatchObject({
      code: 0,
      stderr: "",
      stdout: expect.stringContaining("LOCAL_API_KEY"),
    });
  });

  test("overwrites nothing, and hides no manifest", async () => {
    const cwd = temporaryFolder({ "main.ai": "mine", "ailang.toml": "" });
    expect(await aifx(["init"], { cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("kept main.ai"),
    });
    expect(readdirSync(cwd).sort()).toEqual(["ailang.toml", "main.ai"]);
    expect(readFileSync(join(cwd, "main.ai"), "utf8")).toBe("mine");
  });
});

describe("docs", () => {
  test("prints a module's exports, and none of its private parts", async () => {
    const { stdout } = await aifx(["docs", "option"]);
    expect(stdout).toContain("type Option[a] =\n  | Some(a)\n  | None");
    expect(stdout).toMatch(/^--- .*\nfunc isSome\[a\]\(o: Option\[a\]\) -> bool$/m);
    expect((await aifx(["docs", "std/ai/tools"])).stdout).not.toContain("toolFrom");
  });

  test("finds one name in every module", async () => {
    const { stdout } = await aifx(["docs", "flatMap"]);
    expect(stdout.match(/^## .*/gm)).toEqual([
      "## `std/list`",
      "## `std/option`",
      "## `std/result`",
    ]);
  });

  test("finds a name in one module, and writes its inferred types as a signature", async () => {
    expect((await aifx(["docs", "list.sum"])).stdout).toContain(
      "func sum[a](xs: [a]) -> a -- a is a number\n",
    );
    expect((await aifx(["docs", "std/list.map"])).stdout.match(/^## /gm)).toHaveLength(1);
    expect((await aifx(["docs", "lenght"])).stderr).toContain("did you mean `length`?");
  });

  test("suggests the nearest module", async () => {
    expect(await aifx(["docs", "std/lists"])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("did you mean `std/list`?"),
    });
  });
});
