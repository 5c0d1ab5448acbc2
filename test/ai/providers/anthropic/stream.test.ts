import { expect, test } from "vitest";
import { failureOf } from "../../setup.js";
import { claude, message, sse, text, trickled } from "../vendor-fixtures.js";

const START = {
  type: "message_start",
  message: { id: "msg_1", content: [], usage: { input_tokens: 10, output_tokens: 1 } },
};
const block = (index: number, content_block: object, ...deltas: object[]) => [
  { type: "content_block_start", index, content_block },
  ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
  { type: "content_block_stop", index },
];
const end = (stop_reason: string) => [
  {
    type: "message_delta",
    delta: { stop_reason },
    usage: { input_tokens: null, output_tokens: 5 },
  },
  { type: "message_stop" },
];
const words = (value: string) => ({ type: "text_delta", text: value });
const input = (partial_json: string) => ({ type: "input_json_delta", partial_json });
const CALL = { type: "tool_use", id: "t1", name: "weather", input: {} };
const SEARCH = { type: "server_tool_use", id: "s1", name: "web_search", input: {} };
const CITATION = { type: "char_location", cited_text: "sun", document_title: "Notes" };

const EVENTS = [
  START,
  { type: "ping" },
  ...block(
    0,
    { type: "thinking", thinking: "", signature: "" },
    { type: "thinking_delta", thinking: "Hm" },
    { type: "signature_delta", signature: "sig" },
  ),
  ...block(1, SEARCH, input('{"q":'), input('"sun"}')),
  ...block(
    2,
    text(""),
    { type: "citations_delta", citation: CITATION },
    words("Sól "),
    words("🌞"),
  ),
  { type: "something_new" },
  ...block(3, CALL, input("")),
  ...block(4, { ...CALL, id: "t2" }, input('{"n"'), input(":1}")),
  ...end("tool_use"),
];

test.each([3, 50, 10_000])(
  "a stream in pieces of %i bytes gives what a whole reply does",
  async (size) => {
    const whole = message(
      [
        { type: "thinking", thinking: "Hm", signature: "sig" },
        { ...SEARCH, input: { q: "sun" } },
        { ...text("Sól 🌞"), citations: [CITATION] },
        CALL,
        { ...CALL, id: "t2", input: { n: 1 } },
      ],
      "tool_use",
    );
    const { ask, stream, heard, server } = await claude(
      undefined,
      whole,
      trickled(sse(EVENTS), size),
    );
    const expected = await ask();
    expect({ ...(await stream()), attempts: [] }).toEqual({ ...expected, attempts: [] });
    expect(server.requests.map(({ json }) => json.stream)).toEqual([undefined, true]);
    expect([heard("thinking"), heard("content")]).toEqual([["Hm"], ["Sól ", "🌞"]]);
  },
);

test("a stream that ends at any earlier event has failed", async () => {
  const cuts = EVENTS.slice(1).map((_, index) => sse(EVENTS.slice(0, index + 1)));
  const { stream } = await claude(undefined, ...cuts);
  for (let count = 0; count < cuts.length; count++) {
    expect((await failureOf(stream())).code).toBe("ConnectionFailed");
  }
});

test("a call that was cut off is left out, and a whole one keeps its digits", async () => {
  const exact = '{"id": 12345678901234567890}';
  const events = [
    START,
    ...block(0, CALL, input(exact)),
    ...block(1, { ...CALL, id: "t2" }, input('{"id": 1')),
    ...end("max_tokens"),
  ];
  const { stream } = await claude(undefined, sse(events));
  expect(await stream()).toMatchObject({
    finishReason: "length",
    toolCalls: [{ arguments: exact }],
  });
});

test("the first event may hold the whole message", async () => {
  const start = {
    ...START,
    message: { ...START.message, content: [CALL], stop_reason: "tool_use" },
  };
  const { stream } = await claude(undefined, sse([start, { type: "message_stop" }]));
  expect((await stream()).toolCalls).toEqual([{ id: "t1", name: "weather", arguments: "{}" }]);
});

test.each([
  [{ type: "error", error: { type: "overloaded_error", message: "Overloaded" } }, "Internal"],
  [{ ...START, message: { id: "msg_2" } }, "ConnectionFailed"],
  [{ type: "content_block_delta", index: 9, delta: words("lost") }, "ProtocolError"],
])("%j in mid-stream is %s", async (event, code) => {
  const { stream } = await claude(
    undefined,
    sse([START, ...block(0, text(""), words("So")), event, ...end("end_turn")]),
  );
  expect((await failureOf(stream())).code).toBe(code);
});

test("the last event ends the call, though the connection stays open", async () => {
  const { headers, body } = sse(EVENTS);
  const { stream } = await claude(undefined, (_request, response) => {
    response.writeHead(200, headers).write(body);
  });
  expect((await stream()).text).toBe("Sól 🌞");
});

test("a stream with nothing but its last event is no reply", async () => {
  const { stream } = await claude(undefined, sse([{ type: "message_stop" }]));
  expect((await failureOf(stream())).code).toBe("ProtocolError");
});

test("text may come without a block having been begun", async () => {
  const [, piece] = block(0, text(""), words("So"));
  const { stream } = await claude(undefined, sse([piece, ...end("end_turn")]));
  expect((await stream()).text).toBe("So");
});
