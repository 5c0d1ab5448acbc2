// What keeps a journal small, and lets a run read it as it goes.
import { copyFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { digestsOf, SharedLists } from "../../src/journal/shared-lists.js";
import { runAtOnce } from "../../src/support/work.js";
import { ROOT } from "../helpers/cli.js";
import { journalPath, linesOf, main, runner } from "./setup.js";

const LISTS = "import std/list (drop, length, range)\nimport std/string (repeat)";

describe("a conversation", () => {
  const chat = (prompt: string) => `${LISTS}
    func chat(name: string, history: [Message], left: int) -> string ! {AI} =
      if left == 0 then "" else {
        let kept = drop(length(history) - 20, history) ++ [user(${prompt})];
        match generate({messages: user(repeat("rules ", 50)) :: kept}) {
          Ok(turn) => chat(name, kept ++ [turn.message], left - 1),
          Err(e) => e.message
        }
      }`;
  const PROMPT = `repeat(".", 200) ++ "<\${name}\${left}>"`;
  const TWO_CHATS = `join("", parMap(2, \\name. chat(name, [], 40), ["a", "b"]))`;

  test("that keeps its last messages has each in one request, also when resumed", async () => {
    const run = await runner(main("AI", TWO_CHATS, chat(PROMPT)));
    const path = journalPath();
    await run({ record: path });
    writeFileSync(path, linesOf(path).slice(0, 100).join(""));
    const whole = await run({ resume: path });
    const requests = linesOf(path).filter((line) => line.includes('"type":"start"'));
    // The prompt, and the reply that echoes it.
    for (const prompt of ["<a40>", "<b17>", "<a16>", "<b3>"]) {
      expect(requests.join("").split(prompt).length - 1, prompt).toBe(2);
    }
    expect(requests.filter((line) => line.includes("rules"))).toHaveLength(1);
    expect(await run({ replay: path })).toEqual({ ...whole, prompts: [] });
  });

  test("that diverges shows a message that an earlier line holds", async () => {
    const path = journalPath();
    const body = `chat("a", [], 15)`;
    await (
      await runner(main("AI", body, chat(PROMPT)))
    )({ record: path });
    const forgetful = chat(PROMPT).replace("- 20", "- 18");
    const { error } = await (await runner(main("AI", body, forgetful)))({ replay: path });
    expect(error).toMatch(/request\.messages\[1\]\.content\n- …\.+<a15>"\n\+ …\.+<a14>"/);
  });

  test("is read back as it was written, whatever is forgotten on the way", () => {
    const message = fc.nat(12).map((n) => ({ content: `${n}`.repeat(n % 3 === 0 ? 300 : 1) }));
    const edit = fc.record({
      of: fc.nat(),
      from: fc.nat(3),
      add: fc.array(message, { minLength: 1 }),
    });
    const refuse = (problem: string) => expect.fail(problem);
    const forms = new Set<string>();
    fc.assert(
      fc.property(
        fc.array(edit, { minLength: 30, maxLength: 60 }),
        fc.nat(20_000),
        (edits, maxBytes) => {
          const [writer, reader] = [new SharedLists(), new SharedLists()];
          const lists = [[]];
          for (const { of, from, add } of edits) {
            const list = [...lists[of % lists.length].slice(from), ...add];
            lists.push(list);
            const written = runAtOnce(writer.write(list, maxBytes));
            for (const key of Object.keys(written)) forms.add(key);
            const read = runAtOnce(reader.read(written, digestsOf, refuse));
            expect(read).toEqual(runAtOnce(digestsOf(list)));
          }
        },
      ),
      { seed: 3, numRuns: 40 },
    );
    expect([...forms].sort()).toEqual(["$list", "add", "from", "keep", "oldest", "skip", "then"]);
  });
});

describe("a deep recursion through parMap", () => {
  const down = (bottom: string) => `func down(n: int) -> string ! {AI, IO} =
    if n == 0 then ${bottom} else { println("\${n}"); join("", parMap(1, down, [n - 1])) }`;

  test("takes the same room at every level", async () => {
    const sizeAt = async (depth: number) => {
      const path = journalPath();
      await (
        await runner(main("AI, IO", `down(${depth})`, down(`""`)))
      )({ record: path });
      return statSync(path).size;
    };
    expect((await sizeAt(1000)) / (await sizeAt(100))).toBeLessThan(11);
  });

  test("tries again the call that ended it, but not one that it went on from", async () => {
    const deep = down(`match callResult("deep") { Ok(text) => text, Err(e) => e.code }`);
    for (const [body, prompts] of [
      [`let text = down(80); show(1 / (if text == "re deep" then 1 else 0))`, ["deep"]],
      [`down(80) ++ call("last")`, ["last"]],
    ]) {
      const run = await runner(main("AI, IO", body, deep));
      const path = journalPath();
      expect((await run({ record: path, limits: { calls: 0 } })).error).toBeDefined();
      expect(await run({ resume: path })).toMatchObject({ error: undefined, prompts });
    }
  });

  test("is done again with the stream whose chunk began it", async () => {
    const body = `generateStream({messages: [user("s")]}, \\chunk. { down(80); () }); call("end")`;
    const run = await runner(main("AI, IO", body, down(`call("deep")`)), {}, () => 1);
    const path = journalPath();
    const live = await run({ record: path });
    const lines = linesOf(path);
    const firstPull = lines.findIndex((line) => line.includes("std/ai.pull"));
    writeFileSync(path, lines.slice(0, firstPull).join(""));
    const resumed = await run({ resume: path });
    expect(resumed.prompts).toEqual(live.prompts);
    expect(await run({ replay: path })).toEqual({ ...resumed, prompts: [] });
  });

  // Every release must pass this with the journal as it is: never record it again.
  test("is resumed from version 1, which spells its ids out", async () => {
    const fixture = join(ROOT, "test/journal/fixtures/version-1-deep");
    const run = await runner(readFileSync(`${fixture}.ai`, "utf8"));
    const path = journalPath();
    copyFileSync(`${fixture}.jsonl`, path);
    expect((await run({ replay: path, args: [60] })).error).toContain("BudgetExhausted");
    const whole = await run({ resume: path, args: [60] });
    expect(whole).toMatchObject({ value: "re firstre secondre third", prompts: ["third"] });
    expect(await run({ replay: path, args: [60] })).toEqual({ ...whole, prompts: [] });
    expect((await run({ resume: path, args: [61] })).error).toContain("other arguments");
  });
});

describe("memory", () => {
  const branches = (limit: number) =>
    main(
      "AI",
      `join("", parMap(${limit}, \\n. asks(n, 40), [1, 2]))`,
      `${LISTS}\nfunc asks(n: int, left: int) -> string ! {AI} =
         if left == 0 then "" else { call(repeat("\${n}", 50000)); asks(n, left - 1) }`,
    );

  test("is taken only by what has to be read ahead", async () => {
    const path = journalPath();
    const limits = { memoryMb: 2 };
    const run = await runner(branches(2), {}, () => 1);
    await run({ record: path, limits });
    expect(statSync(path).size).toBeGreaterThan(4_000_000);
    expect((await run({ replay: path, limits })).value).toBe("");
    const oneByOne = await runner(branches(1));
    expect((await oneByOne({ replay: path, limits })).error).toContain("memory limit");
    expect((await oneByOne({ replay: path })).value).toBe("");
  });

  test("is not given to a line that the script could never hold", async () => {
    const run = await runner(main("AI", `call(repeat("x", 3000000)); ""`, LISTS));
    const path = journalPath();
    await run({ record: path });
    expect((await run({ replay: path, limits: { memoryMb: 1 } })).error).toMatch(
      /^LimitExceeded: memory limit exceeded: line 2 of the journal .* needs more than 1 MB/,
    );
  });
});

test("a long text keeps every character, wherever it is cut into pieces", async () => {
  const text = "é😀\ud800\n€".repeat(30_001);
  const modules = { "host/h": { f: { type: "(string) -> string ! {H}", call: () => text } } };
  const source = `import host/h (f)\nexport func main() -> string ! {H} = f(f(""))`;
  const run = await runner(source, { modules });
  const path = journalPath();
  await run({ record: path });
  expect((await run({ replay: path })).value === text).toBe(true);
});
