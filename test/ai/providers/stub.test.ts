import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { call, callJson, failureOf, FIXED, start } from "../setup.js";

function stubFile(content: unknown) {
  const file = join(temporaryFolder(), "replies.json");
  writeFileSync(file, typeof content === "string" ? content : JSON.stringify(content));
  return file;
}
const script = (...replies: object[]) => stubFile({ version: 1, replies });

test("without a file it gives a plainly scripted reply, and says so once a run", async () => {
  const { session, warnings } = start({}, { model: "stub" });
  expect(await call(session, "Hi", FIXED)).toContain("scripted");
  const properties = {
    n: { type: "integer", minimum: 1 },
    tag: { enum: ["a"] },
    next: { $ref: "#" },
  };
  const schema = JSON.stringify({ type: "object", properties, required: ["n"] });
  expect(await callJson(session, "Hi", schema)).toBe('{"n":1,"tag":"a"}');
  expect(warnings).toEqual(["replies are scripted by the stub provider; no model is called"]);
});

test("plays the file shown in the manual", async () => {
  const manual = readFileSync(
    new URL("../../../docs/language/testing.md", import.meta.url),
    "utf8",
  );
  const file = stubFile(/```json\n([^]*?)```/.exec(manual)![1]);
  const { ask, session } = start({}, { model: `stub/${file}`, retries: 1 });
  const question = { role: "user", content: "Where is order 7?" } as const;
  const { toolCalls, attempts } = await ask({ messages: [question] });
  expect(attempts[0].error?.code).toBe("RateLimit");
  expect(toolCalls).toMatchObject([{ name: "find_order", arguments: '{"id":7}' }]);

  const result = {
    role: "tool",
    content: "shipped {{last_message}}",
    toolCallId: toolCalls[0].id,
  } as const;
  const answer = await ask({
    messages: [question, { role: "assistant", content: "", toolCalls }, result],
  });
  expect(answer.text).toBe("I found this: shipped {{last_message}}");
  expect(await callJson(session, "Rate it")).toBe('{"stars":5}');
  expect(await callJson(session, "Rate it")).toBe('{"stars":5}');
});

test("each run plays from the start, and running out is an error", async () => {
  const file = script({ when: "later", text: "second" }, { text: "first" });
  const { client, session } = start({
    config: { providers: [], defaultModel: "stub", stub: { file } },
  });
  expect(await call(session, "Hi", FIXED)).toBe("first");
  expect(await call(session, "See you later", FIXED)).toBe("second");
  expect((await failureOf(call(session, "More", FIXED))).message).toContain(
    'no reply left for "More"',
  );
  expect(await call(client.startSession(), "Hi", FIXED)).toBe("first");
});

test("a script cannot name a file that the host didn't", async () => {
  const [named, other] = [script({ text: "named" }), script({ text: "private" })];
  const { ask } = start({}, { model: `stub/${named}` });
  expect((await failureOf(ask({ model: `stub/${other}` }))).code).toBe("ModelNotAllowed");
  expect((await ask({ model: "stub" })).text).toBe("named");
});

test.each([
  ["{", "is not valid"],
  [{ version: 2, replies: [] }, "$.version"],
  [
    { version: 1, replies: [{ text: "" }, { txet: "" }] },
    '$.replies[1] must NOT have additional properties ("txet")',
  ],
  [{ version: 1, replies: [{ error: { code: "Oops" } }] }, "$.replies[0].error.code"],
  [{ version: 1, replies: [{ text: "", json: 1 }] }, "$.replies[0] needs one of"],
])("the file %j is refused", async (content, words) => {
  const file = stubFile(content);
  const { message } = await failureOf(start({}, { model: `stub/${file}` }).ask());
  expect(message).toContain(file);
  expect(message).toContain(words);
});

test("a missing file is named", async () => {
  const error = await failureOf(start({}, { model: "stub/absent.json" }).ask());
  expect(error.message).toBe("the stub file absent.json can't be read: no such file or folder");
});

test("keeps the digits of long integers", async () => {
  const json = '{"id":9007199254740993}';
  const replies = `{"json":${json}},{"tool_calls":[{"name":"find","arguments":${json}}]}`;
  const { ask } = start({}, { model: `stub/${stubFile(`{"version":1,"replies":[${replies}]}`)}` });
  expect((await ask()).text).toBe(json);
  expect((await ask()).toolCalls[0].arguments).toBe(json);
});
