import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { journalPath, linesOf, main, runner } from "./setup.js";

/** Each gives a string expression. `@` is replaced by a label, which `at` makes unique in a run. */
const LEAVES = [
  `call("ask @")`,
  `match callResult("fail @") { Ok(text) => text, Err(e) => { println(e.code); e.code } }`,
  `{ println("say @"); "said" }`,
  `{ sleep(randInt(0, 2)); "slept" }`,
  `match generateStream({messages: [user("stream @")]}, \\c. println("@ \${show(c)}")) { Ok(r) => r.message.content, Err(e) => e.code }`,
];
const FAULTS = [
  `call("fail @")`,
  `show(1 / (0 * randInt(1, 2)))`,
  `{ exit(3); "" }`,
  `readFile("no such file")`,
];

function scripts(leaves: fc.Arbitrary<string>) {
  const { tree } = fc.letrec<{ tree: string }>((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      leaves,
      fc.tuple(tie("tree"), tie("tree")).map(([a, b]) => `(${a}) ++ (${b})`),
      fc
        .tuple(fc.integer({ min: 1, max: 3 }), tie("tree"), tie("tree"))
        .map(
          ([limit, a, b]) =>
            `join(",", parMap(${limit}, \\n. { let at = "\${at}/\${n}"; if n == 2 then (${a}) else (${b}) }, [1, 2, 3]))`,
        ),
      tie("tree").map((body) => `handleAI(\\r. { println("via"); generate(r) }, \\(). (${body}))`),
    ),
  }));
  return fc.tuple(tree, fc.constantFrom("", "", " @limit=4")).map(([body, limit]) => {
    let labels = 0;
    return { body: body.replaceAll("@", () => `${++labels}\${at}`), limit };
  });
}

const sourceOf = (body: string, limit = "") =>
  main(`AI${limit}, IO, Clock, Rand, FS`, `let at = ""; ${body}`);
const sortedLines = (text: string) => text.split("\n").sort();

function jitter(seed: number) {
  const delays = fc.sample(fc.nat(2), { seed, numRuns: 17 });
  let next = 0;
  return () => delays[next++ % delays.length];
}

test("a replay equals the live run, faults and all", { timeout: 120_000 }, async () => {
  const leaves = fc.oneof(
    { arbitrary: fc.constantFrom(...LEAVES), weight: 8 },
    { arbitrary: fc.constantFrom(...FAULTS), weight: 1 },
  );
  const endings = new Set();
  await fc.assert(
    fc.asyncProperty(scripts(leaves), fc.nat(), async ({ body, limit }, seed) => {
      const run = await runner(sourceOf(body, limit), {}, jitter(seed));
      const path = journalPath();
      const live = await run({ record: path, limits: { calls: 9 } });
      expect(await run({ replay: path })).toEqual({ ...live, prompts: [] });
      endings.add(live.error?.split(":")[0]);
    }),
    { seed: 7, numRuns: 80, endOnFailure: true },
  );
  expect(endings).toEqual(new Set([undefined, "AIError", "ScriptError", "LimitExceeded"]));
});

/** The prompts of the calls that have their whole reply in these lines. */
function answeredIn(lines: string[]) {
  const asked = new Map<string, string>();
  const answered: string[] = [];
  for (const { id, op, args, charges } of lines.map((line) => JSON.parse(line))) {
    const branch = id?.replace(/\d+$/, "");
    if (/generate|openStream/.test(op)) asked.set(branch, args[0].messages.add[0].content);
    if (charges) answered.push(asked.get(branch)!);
  }
  return answered;
}

test("resuming from any prefix makes only the missing calls", { timeout: 120_000 }, async () => {
  const lasts = fc.constantFrom(`""`, `show(1 / (0 * randInt(1, 2)))`, `{ exit(3); "" }`);
  await fc.assert(
    fc.asyncProperty(
      scripts(fc.constantFrom(...LEAVES)),
      lasts,
      fc.nat(),
      async ({ body }, last, seed) => {
        const run = await runner(sourceOf(`(${body}) ++ (${last})`), {}, jitter(seed));
        const path = journalPath();
        const live = await run({ record: path });
        const lines = linesOf(path);
        fc.pre(lines.length <= 40);
        for (let length = 0; length <= lines.length; length++) {
          const kept = lines.slice(0, length);
          const torn = length % 2 === 0 ? (lines[length] ?? "").slice(0, 20) : "";
          writeFileSync(path, kept.join("") + torn);
          const resumed = await run({ resume: path });
          const { value, error, usage } = live;
          expect(resumed).toMatchObject({ value, error, usage });
          expect(sortedLines(resumed.stdout)).toEqual(sortedLines(live.stdout));
          expect([...answeredIn(kept), ...resumed.prompts].sort()).toEqual(
            [...live.prompts].sort(),
          );
          expect(await run({ replay: path })).toEqual({ ...resumed, prompts: [] });
        }
      },
    ),
    { seed: 11, numRuns: 15, endOnFailure: true },
  );
});
