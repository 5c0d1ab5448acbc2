import fc from "fast-check";
import { expect, test } from "vitest";
import { chunkSpans } from "../../../src/library/documents/chunk.js";
import { Work } from "../../../src/support/work.js";
import { runScript } from "../../helpers/run-script.js";

const CHUNK = `
  import std/doc (chunk)
  func main(text: string, size: int, overlap: int) =
    chunk([{content: text, meta: {source: "a.pdf", page: 2}}], size, overlap)`;

test.each([
  [
    "One two three.\n\nFour. Five six seven.",
    24,
    0,
    ["One two three.\n\n", "Four. Five six seven."],
  ],
  [
    "One is here. Two is here. Three is here.",
    28,
    14,
    ["One is here. Two is here. ", "Two is here. Three is here."],
  ],
  ["We all saw Dr. Who at home", 20, 0, ["We all saw Dr. Who ", "at home"]],
  ["aa bb cc dd", 6, 3, ["aa bb ", "bb cc ", "cc dd"]],
  ["今日は晴れ。明日は雨です。", 8, 0, ["今日は晴れ。", "明日は雨です。"]],
  ["😀😀😀", 2, 0, ["😀😀", "😀"]],
  ["abe\u0301f", 3, 0, ["ab", "e\u0301f"]],
  ["", 5, 0, []],
])("%j in %i with %i of overlap", async (text, size, overlap, pieces) => {
  const { value } = await runScript(CHUNK, { args: [text, size, overlap] });
  expect(value).toMatchObject(
    pieces.map((content) => ({ content, meta: { source: "a.pdf", page: 2 } })),
  );
});

test("an overlap as large as the size is refused", async () => {
  await expect(runScript(CHUNK, { args: ["a", 5, 5] })).rejects.toThrow("size 5 and overlap 5");
});

test("chunks cover the text, within their size and overlap, in whole code points", async () => {
  const free = () => {};
  const work = new Work(
    { step: free, scan: free, hold: free, release: free, giveWay: () => undefined },
    free,
  );
  const unit = fc.constantFrom("a", "word", " ", ". ", "\n", "\n\n", "😀", "。", "\u0301", "\r\n");
  const texts = fc.string({ unit, maxLength: 200, size: "max" });
  await fc.assert(
    fc.asyncProperty(texts, fc.integer({ min: 1, max: 40 }), fc.nat(), async (text, size, seed) => {
      const overlap = seed % size;
      let rebuilt = "";
      for (const { start, end } of await work.drive(chunkSpans(text, size, overlap, work))) {
        expect(start).toBeLessThanOrEqual(rebuilt.length);
        expect(end).toBeGreaterThan(rebuilt.length);
        expect([...text.slice(start, end)].length).toBeLessThanOrEqual(size);
        expect([...rebuilt.slice(start)].length).toBeLessThanOrEqual(overlap);
        expect(text.slice(start, end)).not.toMatch(/\p{Surrogate}/u);
        rebuilt += text.slice(rebuilt.length, end);
      }
      expect(rebuilt).toBe(text);
    }),
    { seed: 8, numRuns: 300 },
  );
});

test("a huge overlap is held to the memory limit", async () => {
  const run = { args: ["x".repeat(200_000), 50_000, 49_999], limits: { memoryMb: 4 } };
  await expect(runScript(CHUNK, run)).rejects.toThrow("memory limit");
});

test("tokens are estimated by script, even for a module's value", async () => {
  const { value } = await runScript(`
    import std/doc (estimateTokens)
    let english = estimateTokens("four by four")
    func main() = [estimateTokens(""), english, estimateTokens("日本語")]`);
  expect(value).toEqual([0, 3, 3]);
});
