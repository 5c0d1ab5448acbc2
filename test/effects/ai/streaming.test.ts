import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { AIError, type Provider } from "../../../src/index.js";
import { compile, err, hosted, mainOf, ok } from "./run.js";

const PRINTING = `
export func main() -> Result[StepResult, AIError] ! {AI @limit=1, IO} =
  stepWithStream("", [user("Hi")], [], [], \\chunk. print(show(chunk)))`;
const usageChunk = (input: number, output: number) =>
  `Usage({cache_creation_input_tokens: 0, cache_read_input_tokens: 0, input_tokens: ${input}, output_tokens: ${output}})`;

/** Streams until it is aborted. */
function endless(progress: { sent: number; signal?: AbortSignal }): Provider["generate"] {
  return async (_, { onChunk, signal }) => {
    progress.signal = signal;
    for (; !signal.aborted; progress.sent++) await onChunk!({ type: "content", text: "x" });
    return { text: "" };
  };
}

test("chunks arrive in order, over many batches, as one operation", async () => {
  const { options } = hosted(async (_, { onChunk }) => {
    await onChunk!({ type: "thinking", text: "Hm" });
    for (const text of ["a", "", "b"]) {
      await nextTurn();
      await onChunk!({ type: "content", text });
    }
    return { text: "ab", usage: { inputTokens: 3, outputTokens: 2 } };
  });
  const { run, printed } = await compile(PRINTING, options);
  expect((await run()).value).toMatchObject(ok({ message: { content: "ab" }, output_tokens: 2 }));
  expect(printed).toEqual([
    'ThinkingDelta("Hm")',
    'ContentDelta("a")',
    'ContentDelta("b")',
    usageChunk(3, 2),
  ]);
});

test("a chunk is delivered before the next is sent", async () => {
  let delivered!: () => void;
  const { options } = hosted(async (_, { onChunk }) => {
    await new Promise<void>((resolve) => {
      delivered = resolve;
      void onChunk!({ type: "content", text: "a" });
    });
    return { text: "a" };
  });
  const { value } = await (await compile(PRINTING, options)).run({ stdout: () => delivered() });
  expect(value).toMatchObject({ tag: "Ok" });
});

test("a provider that doesn't stream is delivered in one piece", async () => {
  const { run, printed } = await compile(PRINTING, hosted(() => ({ text: "Whole" })).options);
  await run();
  expect(printed).toEqual(['ContentDelta("Whole")', usageChunk(0, 0)]);
});

test("a slow callback holds the provider back", async () => {
  const progress = { sent: 0 };
  const { run } = await compile(PRINTING, hosted(endless(progress)).options);
  const controller = new AbortController();
  let printed = 0;
  let lead = 0;
  const stdout = async () => {
    await nextTurn();
    lead = Math.max(lead, progress.sent - ++printed);
    if (printed === 5000) controller.abort();
  };
  await expect(run({ stdout, signal: controller.signal })).rejects.toMatchObject({
    code: "Aborted",
  });
  expect(lead).toBeLessThanOrEqual(1024);
});

test("a callback that fails the run aborts the call", async () => {
  const progress: { sent: number; signal?: AbortSignal } = { sent: 0 };
  const source = mainOf(
    `generateStream({messages: [user("Hi")]}, \\chunk. { let _ = 1 / (1 - 1); () })`,
  );
  const { run, events } = await compile(source, hosted(endless(progress)).options);
  await expect(run()).rejects.toMatchObject({ code: "ScriptError", usage: { calls: 1 } });
  expect(progress.signal?.aborted).toBe(true);
  expect(events.map(({ type }) => type).filter((type) => type !== "ai.chunk")).toEqual([
    "ai.start",
    "ai.failure",
  ]);
});

test("a callback may stream from a model itself", async () => {
  const { options } = hosted(({ messages }) => ({ text: `<${messages[0].content}>` }));
  const source = `
    func relay(then_: (string) -> (), text: string) -> () ! {AI} {
      let _ = generateStream({messages: [user(text)]}, \\chunk. match chunk { ContentDelta(t) => then_(t), _ => () });
      ()
    }
    export func main() -> () ! {AI @limit=2, IO} = relay(\\text. relay(print, text), "x")`;
  const { run, printed } = await compile(source, options);
  await run();
  expect(printed).toEqual(["<<x>>"]);
});

test("a failure is retried only until output has been delivered", async () => {
  let late!: () => unknown;
  const { requests, options } = hosted(async (_, { onChunk }) => {
    if (requests.length === 1) late = () => onChunk!({ type: "content", text: "late" });
    else await Promise.all([late(), onChunk!({ type: "content", text: "a" })]);
    throw new AIError("ConnectionFailed", "cut", { retry_after_ms: 1 });
  });
  const { run, printed } = await compile(PRINTING, options);
  expect((await run({ ai: { retries: 5 } })).value).toMatchObject(
    err({ code: "ConnectionFailed" }),
  );
  expect(requests).toHaveLength(2);
  expect(printed).toEqual(['ContentDelta("a")']);
});

test("a host's malformed chunk is an error", async () => {
  const { options } = hosted(async (_, { onChunk }) => {
    await onChunk!("text" as never);
    return { text: "" };
  });
  const { value } = await (await compile(PRINTING, options)).run();
  expect(value).toMatchObject(err({ code: "ProtocolError" }));
});

describe("callStream", () => {
  async function ask(json: string) {
    const { requests, options } = hosted(() => ({ text: "Hello" }));
    const source = `export func main(json: string) -> Result[string, AIError] ! {AI} = callStream("local", "a/b", json)`;
    const { value } = await (await compile(source, options)).run({ args: [json] });
    return { value, requests };
  }

  test("gives the whole text", async () => {
    expect(await ask('[{"role": "user", "content": "Hi"}]')).toMatchObject({
      value: ok("Hello"),
      requests: [{ model: "a/b", messages: [{ role: "user", content: "Hi" }] }],
    });
  });

  test.each([
    ["[", "is not JSON"],
    ["{}", "must be a JSON array"],
    ['[{"role": "user", "content": "a"}, {"role": "user"}]', "in message 2"],
    ['[{"role": "user", "content": "a", "name": "b"}]', "has `name`"],
  ])("refuses %s", async (json, words) => {
    const value = err({ code: "ProtocolError", message: expect.stringContaining(words) });
    expect(await ask(json)).toMatchObject({ value, requests: [] });
  });
});
