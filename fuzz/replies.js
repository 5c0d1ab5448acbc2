/** What each protocol's server might send: a stream, and a whole reply. */
const events = (...frames) => frames.map((frame) => `data: ${JSON.stringify(frame)}\n\n`).join("");
const ARGUMENTS = '{"city":"Oslo"}';

const chatCall = {
  index: 0,
  id: "c1",
  type: "function",
  function: { name: "look", arguments: ARGUMENTS },
};
const chatUsage = {
  prompt_tokens: 9,
  completion_tokens: 4,
  prompt_tokens_details: { cached_tokens: 2 },
};
const chat = (delta, finish_reason = null) => ({ choices: [{ index: 0, delta, finish_reason }] });

const response = {
  id: "r1",
  status: "completed",
  output: [
    { type: "reasoning", id: "t1", summary: [{ type: "summary_text", text: "hm" }] },
    {
      type: "message",
      id: "m1",
      role: "assistant",
      content: [{ type: "output_text", text: "Hi", annotations: [] }],
    },
    { type: "function_call", call_id: "c1", name: "look", arguments: ARGUMENTS },
  ],
  usage: { input_tokens: 9, output_tokens: 4 },
};

const toolUse = { type: "tool_use", id: "c1", name: "look", input: {} };
const message = {
  type: "message",
  role: "assistant",
  content: [],
  usage: { input_tokens: 9, output_tokens: 1 },
};
const block = (index, content_block, delta) => [
  { type: "content_block_start", index, content_block },
  { type: "content_block_delta", index, delta },
  { type: "content_block_stop", index },
];

const candidate = (parts, finishReason) => ({
  candidates: [{ content: { role: "model", parts }, finishReason }],
  usageMetadata: { promptTokenCount: 9, candidatesTokenCount: 4 },
});
const geminiCall = {
  functionCall: { name: "look", args: { city: "Oslo" } },
  thoughtSignature: "c2ln",
};

const ollamaEnd = {
  message: {
    role: "assistant",
    content: "!",
    tool_calls: [{ function: { name: "look", arguments: { city: "Oslo" } } }],
  },
  done: true,
  done_reason: "stop",
  prompt_eval_count: 9,
  eval_count: 4,
};

export const REPLIES = {
  openai_chat: {
    stream: `${events(
      chat({ role: "assistant", reasoning_content: "hm" }),
      chat({ content: "Hé <think>a</think>" }),
      chat({ tool_calls: [chatCall] }, "tool_calls"),
      { choices: [], usage: chatUsage },
    )}data: [DONE]\n\n`,
    whole: {
      choices: [
        { message: { content: "Hi", tool_calls: [chatCall] }, finish_reason: "tool_calls" },
      ],
      usage: chatUsage,
    },
  },
  openai_responses: {
    stream: events(
      { type: "response.output_text.delta", output_index: 1, delta: "Hi" },
      { type: "response.output_item.done", output_index: 2, item: response.output[2] },
      { type: "response.completed", response },
    ),
    whole: response,
  },
  anthropic_messages: {
    stream: events(
      { type: "message_start", message },
      ...block(0, { type: "thinking", thinking: "" }, { type: "signature_delta", signature: "s" }),
      ...block(1, { type: "text", text: "" }, { type: "text_delta", text: "Hi" }),
      ...block(2, toolUse, { type: "input_json_delta", partial_json: ARGUMENTS }),
      { type: "message_delta", delta: { stop_reason: "tool_use" }, usage: { output_tokens: 4 } },
      { type: "message_stop" },
    ),
    whole: {
      ...message,
      content: [{ type: "text", text: "Hi" }, toolUse],
      stop_reason: "tool_use",
    },
  },
  gemini: {
    stream: events(
      candidate([{ text: "hm", thought: true }, { text: "Hi" }]),
      candidate([geminiCall], "STOP"),
    ),
    whole: candidate([{ text: "Hi" }, geminiCall], "STOP"),
  },
  ollama_chat: {
    stream: `${JSON.stringify({ message: { content: "Hi", thinking: "hm" }, done: false })}\n${JSON.stringify(ollamaEnd)}\n`,
    whole: ollamaEnd,
  },
};
