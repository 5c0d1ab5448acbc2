import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { NO_TOKENS } from "../../../src/ai/model/reply.js";
import {
  MODEL_FAMILIES,
  untangleReply,
  untangleStream,
} from "../../../src/ai/providers/text-calls/untangle.js";
import { atOnce, newWork } from "../schema/checking.js";

const untangled = (reply, offer, habits, warn) =>
  atOnce((work) => untangleReply(reply, offer, habits, work, warn));

const properties = {
  city: { type: "string" },
  zip: { anyOf: [{ $ref: "#/$defs/Zip" }, { type: "null" }] },
  days: { type: "integer" },
  tags: { type: "array" },
};
const parameters = { type: "object", properties, $defs: { Zip: { type: "string" } } };
const tools = [
  { name: "get_weather", description: "", parameters },
  { name: "get", description: "", parameters: {} },
];
const HABITS = { calls: true, think: "tagged" };
const IMPLIED = { calls: true, think: "implied" };

const ARGS = '{"city": "Oslo"}';
const CALL = `{"name": "get_weather", "arguments": ${ARGS}}`;
const OSLO = 'get_weather {"city":"Oslo"}';
const fenced = (language, body) => `\`\`\`${language}\n${body}\n\`\`\``;
const replyOf = (text, more) => ({ text, toolCalls: [], parts: [], finishReason: "stop", ...more });

function whole(text, habits = HABITS, offer = { tools }) {
  const reply = untangled(replyOf(text), offer, habits);
  return {
    text: reply.text,
    thinking: reply.parts.map((part) => part.text).join(""),
    calls: reply.toolCalls.map((call) => `${call.name} ${call.arguments}`),
  };
}

async function streamed(pieces, habits = HABITS, { ends = true } = {}) {
  const seen = { content: "", thinking: "" };
  const stream = untangleStream(
    ({ type, text }) => void (seen[type] += text),
    { tools },
    habits,
    newWork(),
  );
  for (const text of pieces) await stream.onChunk({ type: "content", text });
  if (ends) await stream.end();
  return { text: seen.content, thinking: seen.thinking };
}

const NOTATIONS = [
  `<tool_call>\n${CALL}\n</tool_call>`,
  `<tool_call>${CALL}`,
  `${CALL}\n</tool_call>`,
  `<tool_call>{'arguments': {'city': 'Oslo',}, 'name': 'get_weather'}</tool_call>`,
  "<tool_call>\n<function=get_weather>\n<parameter=city>\nOslo\n</parameter>\n</function>\n</tool_call>",
  "<function=get_weather>\n<parameter=city>\nOslo\n</function>",
  `<function=get_weather>${ARGS}</function>`,
  "<tool_call>get_weather\n<arg_key>city</arg_key>\n<arg_value>Oslo</arg_value>\n</tool_call>",
  `[TOOL_CALLS] [{"name": "get_weather", "arguments": ${ARGS}, "id": "a1B2c3D4e"}]`,
  `[TOOL_CALLS]get_weather[ARGS]${ARGS}`,
  `[TOOL_CALLS]get_weather[CALL_ID]a1B2c3D4e[ARGS]${ARGS}`,
  `<|python_tag|>{"type": "function", "name": "get_weather", "parameters": ${ARGS}}<|eom_id|>`,
  `[TOOL_REQUEST]${CALL}[END_TOOL_REQUEST]`,
  CALL,
  `[${CALL}]`,
  `{"tool_calls": [{"type": "function", "function": {"name": "get_weather", "arguments": ${JSON.stringify(ARGS)}}}]}`,
  fenced("json", CALL),
  fenced("", `[${CALL}]`),
  fenced("xml", `<tool_call>${CALL}</tool_call>`),
  fenced("tool_code", 'get_weather(city="Oslo")'),
  `get_weather${ARGS}`,
  `get_weather ${ARGS}`,
  `get_weather(${ARGS})`,
  `functions.get_weather({city: "Oslo"})`,
  "[get_weather(city='Oslo')]",
];

const NOT_CALLS = [
  '{"name": "Ada", "arguments": {}}',
  '{"name": "get_weather"}',
  '{"name": "get_weather", "description": "Forecasts", "parameters": {}}',
  `{"example": ${CALL}}`,
  `{"text": ${JSON.stringify(`<tool_call>get{}</tool_call>`)}}`,
  `[1, ${CALL}]`,
  `[${CALL}, {"name": "rm", "arguments": {}}]`,
  `{"name": "get", "name": "get_weather", "arguments": {}}`,
  `{"name": "get_weather", "arguments": {"city": "A", "city": "B"}}`,
  `Write \`${CALL}\` to call it.`,
  fenced("python", `get_weather(${ARGS})`),
  fenced("json", `${CALL}\n{"a": 1}`),
  `forget_weather${ARGS} and get_weather2${ARGS} and api.get_weather(${ARGS})`,
  `What you get ${ARGS} comes from get_weather() or get_weather(city="Oslo").`,
  "get_weather() takes a city.\nget (if you can) a coat.",
  "  a < b, [1] {x} <tool> \n",
];

const BROKEN = [
  '<tool_call>{"name": "rm", "arguments": {}}</tool_call>',
  '<tool_call>{"name": "get_weather", "arguments": {"city": "Os',
  '<tool_call>{"name": "get_weather", "arguments": {"city": Oslo}}</tool_call>',
  "<function=get_weather>\n<parameter=city>\nOs",
  "<function=get_weather>\n<parameter=city>\nOslo\n</parameter>",
  "<tool_call>get_weather<arg_key>city</arg_key><arg_value>Os",
  "[TOOL_CALLS]get_weather",
];

describe("calls", () => {
  test.each(NOTATIONS)("%j is one", (text) => {
    expect(whole(text)).toMatchObject({ text: "", calls: [OSLO] });
    expect(whole(`First.\n\n${text}\n${text}\n`)).toMatchObject({
      text: "First.",
      calls: [OSLO, OSLO],
    });
    expect(whole(`First.\n${text}\nThen.`).text).toBe("First.\nThen.");
  });

  test.each(NOT_CALLS)("%j stays text", (text) => {
    expect(whole(text)).toMatchObject({ text, calls: [] });
    expect(whole(`${text}\n\n<tool_call>${CALL}`).calls).toEqual([OSLO]);
  });

  test.each(BROKEN)("%j stays text, with a warning", (text) => {
    const warnings = [];
    const reply = replyOf(text);
    expect(untangled(reply, { tools }, HABITS, (message) => warnings.push(message))).toBe(reply);
    expect(warnings).toEqual([expect.stringContaining("stays as text")]);
  });

  test.each(["", "; ", ","])("may be joined by %j", (joint) => {
    expect(whole(`Sure.${CALL}${joint}get{}`)).toMatchObject({
      text: "Sure.",
      calls: [OSLO, "get {}"],
    });
  });

  test("need no arguments after a marker", () => {
    const text = '<tool_call>{"name": "get"}</tool_call><tool_call>get</tool_call>[get()]';
    expect(whole(text).calls).toEqual(["get {}", "get {}", "get {}"]);
  });

  test("keep their numbers, and the markers inside their strings", () => {
    const given = '{"n":12345678901234567890.0,"s":"}\\"</tool_call>```","__proto__":1}';
    expect(whole(`<tool_call>get${given}</tool_call>`).calls).toEqual([`get ${given}`]);
  });

  test("take the types of tagged values from the schema", () => {
    const values = { city: "  1984\n", zip: "90210", days: "3", tags: "['a']", other: "x y" };
    const body = Object.entries(values).map(
      ([key, text]) => `<parameter=${key}>\n${text}\n</parameter>`,
    );
    expect(whole(`<function=get_weather>${body.join("\n")}</function>`).calls).toEqual([
      'get_weather {"city":"  1984\\n","zip":"90210","days":3,"tags":["a"],"other":"x y"}',
    ]);
  });

  test("are found after a stray bracket, quote or backtick", () => {
    for (const prose of ["In [0, 1) ", 'A {"quote\n', "Sad :-[ so\n\n", "A ` tick\n", "get(it\n"]) {
      expect(whole(prose + CALL)).toMatchObject({ text: prose.trimEnd(), calls: [OSLO] });
    }
  });

  test("are only to tools that the request allows", () => {
    for (const toolChoice of ["none", { name: "get" }, { among: ["get"] }]) {
      expect(whole(CALL, HABITS, { tools, toolChoice }).text).toBe(CALL);
    }
    expect(whole(CALL, HABITS, {}).text).toBe(CALL);
    expect(whole(CALL, {}).text).toBe(CALL);
  });

  test("set the finish reason of a whole reply, and don't repeat the server's", () => {
    const untangle = (more) => untangled(replyOf(CALL, more), { tools }, HABITS);
    expect(untangle().finishReason).toBe("tool_calls");
    expect(untangle({ finishReason: "length" }).finishReason).toBe("length");
    const toolCalls = [{ id: "1", name: "get_weather", arguments: ARGS }];
    expect(untangle({ toolCalls })).toMatchObject({ text: "", toolCalls });
  });
});

describe("reasoning", () => {
  test.each([
    ["\n<think>\nHm.\n</think>\n\nYes.", "Hm.", "Yes."],
    ["<think>\n\n</think>\n\nYes.", "", "Yes."],
    ["<think>One</think><think>Two</think>Yes", "One\n\nTwo", "Yes"],
    ["[THINK]Hm[/THINK]Yes", "Hm", "Yes"],
    ["<think>Never closed </thi", "Never closed </thi", ""],
    [" Use <think> and </think> tags. ", "", " Use <think> and </think> tags. "],
    ["No tags", "", "No tags"],
  ])("%j", (input, thinking, text) => {
    expect(whole(input)).toMatchObject({ thinking, text });
    expect(whole(input, IMPLIED)).toMatchObject({ thinking, text });
  });

  test("needs no opening tag where that is implied", () => {
    expect(whole("Hm.\n</think>\nYes", IMPLIED)).toMatchObject({ thinking: "Hm.", text: "Yes" });
    expect(whole("Close with </think>.").thinking).toBe("");
  });

  test("holds no calls", () => {
    expect(whole(`<think>get{}</think>${CALL}`)).toEqual({
      thinking: "get{}",
      text: "",
      calls: [OSLO],
    });
  });
});

describe("a stream", () => {
  test.each([
    ["Hello, wor", "Hello, wor"],
    ["Hello <tool_", "Hello"],
    ["Hello <tool_x", "Hello <tool_x"],
    ["I get_wea", "I"],
    ["I get_wet", "I get_wet"],
    ['{"name": "get', ""],
    ['{"name": "A', '{"name": "A'],
    ['{"c', '{"c'],
    ["[1", "[1"],
    ['```json\n{"x', '```json\n{"x'],
    ["```js\nget{", "```js\nget{"],
    [`A ${CALL} B`, "A B"],
  ])("of %j has so far released %j", async (input, text) => {
    expect((await streamed(input, HABITS, { ends: false })).text).toBe(text);
  });

  test("releases reasoning as it comes, unless it may be the answer", async () => {
    expect((await streamed("<think>Hm", IMPLIED, { ends: false })).thinking).toBe("Hm");
    expect(await streamed("Hm", IMPLIED, { ends: false })).toEqual({ text: "", thinking: "" });
  });

  test("passes on the server's own reasoning, and usage last", async () => {
    const seen = [];
    const slowly = async (chunk) => void seen.push(await Promise.resolve(chunk.text ?? "usage"));
    const stream = untangleStream(slowly, { tools }, IMPLIED, newWork());
    await stream.onChunk({ type: "thinking", text: "Hm" });
    await stream.onChunk({ type: "content", text: "Yes <" });
    await stream.onChunk({ type: "usage", usage: NO_TOKENS });
    expect(seen).toEqual(["Hm", "Yes"]);
    await stream.end();
    expect(seen).toEqual(["Hm", "Yes", " <", "usage"]);
  });

  const samples = fc.constantFrom(...NOTATIONS, ...NOT_CALLS, ...BROKEN);
  const texts = fc
    .array(
      fc.oneof(
        samples,
        fc.tuple(samples, fc.nat(60)).map(([text, length]) => text.slice(0, length)),
        fc.constantFrom(..."{}[]()<>`'\",;\\ \n\u00a0😀", "```", "get", "<think>", "</think>"),
      ),
      { maxLength: 8 },
    )
    .map((parts) => parts.join(""));

  test("gives the whole text's result however it is split", async () => {
    const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });
    const habits = fc.constantFrom(HABITS, IMPLIED, { calls: true });
    const property = fc.asyncProperty(texts, sizes, habits, async (input, sizes, habits) => {
      const pieces = [];
      for (let at = 0; at < input.length; at += pieces.at(-1).length) {
        pieces.push(input.slice(at, at + sizes[pieces.length % sizes.length]));
      }
      const { text, thinking, calls } = whole(input, habits);
      expect(await streamed(pieces, habits)).toEqual({ text, thinking });
      if (!habits.think && calls.length === 0) expect(text).toBe(input);
    });
    await fc.assert(property, { seed: 7, numRuns: 1000 });
  });

  test.each(["[", '{"function":', "<tool_call>", 'get{"a":"', "`", "<function=get><parameter=a>"])(
    "of endless %j needs no stack, and loses nothing",
    (piece) => {
      const text = piece.repeat(20_000);
      expect(whole(text).text === text).toBe(true);
    },
  );
});

describe("the manual", () => {
  const page = readFileSync(
    new URL("../../../docs/providers/local-models.md", import.meta.url),
    "utf8",
  );

  test("shows notations that are read", () => {
    const lines = /```calls\n([^]*?)\n```/.exec(page)[1].split("\n");
    for (const line of lines) expect(whole(line)).toMatchObject({ text: "", calls: [OSLO] });
  });

  test("names every family", () => {
    for (const name of MODEL_FAMILIES.flatMap(({ names }) => names)) {
      expect(page).toContain(`\`${name}\``);
    }
  });
});
