import fc from "fast-check";
import { expect, test } from "vitest";
import { CACHE_POSITIONS, CACHE_TTLS, type CacheTtl } from "../../../../src/ai/model/options.js";
import type { Request } from "../../../../src/ai/model/request.js";
import { WEATHER } from "../../setup.js";
import { claude, message, talkTo } from "../vendor-fixtures.js";

function conversation(...lifetimes: (CacheTtl | undefined)[]): Partial<Request> {
  const sections = lifetimes.map(
    (cacheTtl, index) => ({ role: "system", content: `s${index + 1}`, cacheTtl }) as const,
  );
  return {
    tools: [WEATHER],
    messages: [
      ...sections,
      { role: "user", content: "u1" },
      { role: "assistant", content: "a" },
      { role: "user", content: "u2" },
    ],
  };
}

/** Each mark as its block's name or text and its lifetime, in the order of the prompt. */
function marksIn({ tools = [], system = [], messages }: ReturnType<typeof JSON.parse>): string[] {
  return [...tools, ...system, ...messages.flatMap(({ content }: { content: unknown }) => content)]
    .filter((block) => block.cache_control?.type === "ephemeral")
    .map((block) => `${block.name ?? block.text} ${block.cache_control.ttl ?? "default"}`);
}

const at = (position: (typeof CACHE_POSITIONS)[number], ttl: CacheTtl) => ({ position, ttl });

test.each([
  [[undefined], [], [], ""],
  [
    [undefined, undefined],
    [at("last_user", "ephemeral"), at("system", "5m"), at("tools", "1h")],
    ["weather 1h", "s2 5m", "u2 default"],
    "",
  ],
  [["1h", "5m", undefined], [], ["s1 1h", "s2 5m"], ""],
  [["5m"], [at("system", "1h")], ["s1 1h"], ""],
  [["5m", "1h"], [], ["s1 1h", "s2 1h"], "section 1 lasts an hour"],
  [
    ["1h", "1h", "5m", "5m"],
    [at("last_user", "5m")],
    ["s2 1h", "s3 5m", "s4 5m", "u2 5m"],
    "system section 1",
  ],
  [[undefined], [at("auto", "5m")], ["weather 5m", "s1 5m", "u1 5m", "u2 5m"], ""],
  [["1h", undefined], [at("auto", "5m")], ["weather 1h", "s1 1h", "s2 5m", "u2 5m"], ""],
  [[], [at("system", "5m")], [], "nothing to mark"],
] as const)("sections %j with breakpoints %j", async (lifetimes, cache, marks, warning) => {
  const { sent, warnings } = await claude();
  expect(marksIn(await sent({ ...conversation(...lifetimes), cache }))).toEqual(marks);
  expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
});

test("in a tool loop, `last_user` is the latest result", async () => {
  const { sent } = await claude();
  const { messages } = await sent({
    cache: [at("last_user", "5m")],
    messages: [
      { role: "user", content: "Hi" },
      {
        role: "assistant",
        content: "",
        toolCalls: [{ id: "t", name: "weather", arguments: "{}" }],
      },
      { role: "tool", content: "Rain", toolCallId: "t" },
    ],
  });
  expect(messages[2].content).toMatchObject([
    { type: "tool_result", cache_control: { ttl: "5m" } },
  ]);
});

test("whatever is asked for, there are at most four marks, the longer first", async () => {
  const { sent } = await claude();
  const ttl = fc.constantFrom(...CACHE_TTLS);
  const sections = fc.array(fc.option(ttl, { nil: undefined }), { minLength: 1, maxLength: 7 });
  const breakpoints = fc.uniqueArray(
    fc.record({ position: fc.constantFrom(...CACHE_POSITIONS), ttl }),
    { selector: ({ position }) => position },
  );
  const holds = fc.asyncProperty(sections, breakpoints, async (lifetimes, cache) => {
    const marks = marksIn(await sent({ ...conversation(...lifetimes), cache }));
    expect(marks.length).toBeLessThanOrEqual(4);
    expect(marks.map((mark) => (mark.endsWith("1h") ? "L" : "s")).join("")).toMatch(/^L*s*$/);
    const wantsEnd = cache.some(({ position }) => position === "auto" || position === "last_user");
    expect(marks.some((mark) => mark.startsWith("u2"))).toBe(wantsEnd);
  });
  await fc.assert(holds, { seed: 1, numRuns: 100 });
});

test("reads and writes of each lifetime have their own prices", async () => {
  const cost = {
    inputPer1mUsd: 1,
    cacheReadPer1mUsd: 0.1,
    cacheWritePer1mUsd: 1.25,
    cacheWrite1hPer1mUsd: 2,
  };
  const usage = {
    input_tokens: 1e6,
    cache_read_input_tokens: 2e6,
    cache_creation_input_tokens: 7e6,
    cache_creation: { ephemeral_1h_input_tokens: 3e6 },
  };
  const { ask } = await talkTo({ requestShape: "anthropic_messages", cost }, "m", [
    message([], "end_turn", { usage }),
  ]);
  expect((await ask()).costUsd).toBeCloseTo(1 + 2 * 0.1 + 4 * 1.25 + 3 * 2);
});
