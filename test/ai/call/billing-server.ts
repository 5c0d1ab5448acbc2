/** Each protocol's reply and stream, for a mock that reports whatever counts a test gives it. */
import { events, lines, SSE } from "../providers/wire-fixtures.js";
import type { Answer } from "../../helpers/server.js";

/** `output` leaves out thinking that only `total` shows. */
export interface Counts {
  input?: unknown;
  output?: unknown;
  total?: unknown;
  cached?: unknown;
  cost?: unknown;
}

export interface Protocol {
  /** More keys of its `[[ai_provider]]`. */
  declared?: object;
  hasTotal?: boolean;
  capOf(request): number;
  usage(counts: Counts): object;
  body(usage?: object): object;
  /** `early` goes with the first event, and `late` with the last. */
  stream(early?: object, late?: object): object[];
  /** A body, or an event, that reports a failure. */
  failure(usage?: object): object;
}

const error = { message: "The model broke down.", type: "server_error" };
const openaiUsage = ({ input, output, total, cached, cost }: Counts) => ({
  prompt_tokens: input,
  completion_tokens: output,
  total_tokens: total,
  prompt_tokens_details: { cached_tokens: cached },
  cost,
});
const output = [{ type: "message", content: [{ type: "output_text", text: "Hello" }] }];
const candidate = (text: string, finishReason?: string) => ({
  candidates: [{ content: { parts: [{ text }] }, finishReason }],
});

const completion: Protocol = {
  declared: { response_path: "$.content", streaming: { enabled: true } },
  capOf: (request) => request.max_tokens,
  usage: ({ input, output }) => ({ tokens_evaluated: input, tokens_predicted: output }),
  body: (usage) => ({ content: "Hello", stop: true, ...usage }),
  stream: (early, late) => [
    { content: "Hel", ...early },
    { content: "lo", stop: true, ...late },
  ],
  failure: (usage) => ({ error, ...usage }),
};

export const PROTOCOLS: Record<string, Protocol> = {
  openai_chat: {
    hasTotal: true,
    capOf: (request) => request.max_tokens,
    usage: openaiUsage,
    body: (usage) => ({
      choices: [{ message: { content: "Hello" }, finish_reason: "stop" }],
      usage,
    }),
    stream: (early, late) => [
      { choices: [{ delta: { content: "Hel" } }], usage: early },
      { choices: [{ delta: { content: "lo" }, finish_reason: "stop" }] },
      { choices: [], usage: late },
    ],
    failure: (usage) => ({ error, usage }),
  },
  openai_responses: {
    hasTotal: true,
    capOf: (request) => request.max_output_tokens,
    usage: ({ input, output, total, cached, cost }) => ({
      input_tokens: input,
      output_tokens: output,
      total_tokens: total,
      input_tokens_details: { cached_tokens: cached },
      cost,
    }),
    body: (usage) => ({ status: "completed", output, usage }),
    stream: (early, late) => [
      { type: "response.created", response: { status: "in_progress", usage: early } },
      { type: "response.output_text.delta", delta: "Hello" },
      { type: "response.completed", response: { status: "completed", output, usage: late } },
    ],
    failure: (usage) => ({ type: "response.failed", response: { status: "failed", error, usage } }),
  },
  anthropic_messages: {
    capOf: (request) => request.max_tokens,
    usage: ({ input, output, cost }) => ({ input_tokens: input, output_tokens: output, cost }),
    body: (usage) => ({
      content: [{ type: "text", text: "Hello" }],
      stop_reason: "end_turn",
      usage,
    }),
    stream: (early, late) => [
      { type: "message_start", message: { usage: early } },
      { type: "content_block_start", index: 0, content_block: { type: "text", text: "Hello" } },
      { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: late },
      { type: "message_stop" },
    ],
    failure: (usage) => ({ type: "error", error, usage }),
  },
  gemini: {
    hasTotal: true,
    capOf: (request) => request.generationConfig?.maxOutputTokens,
    usage: ({ input, output, total, cached }) => ({
      promptTokenCount: input,
      candidatesTokenCount: output,
      totalTokenCount: total,
      cachedContentTokenCount: cached,
    }),
    body: (usageMetadata) => ({ ...candidate("Hello", "STOP"), usageMetadata }),
    stream: (early, late) => [
      { ...candidate("Hello"), usageMetadata: early },
      { ...candidate("", "STOP"), usageMetadata: late },
    ],
    failure: (usageMetadata) => ({ ...candidate("", "MALFORMED_FUNCTION_CALL"), usageMetadata }),
  },
  ollama_chat: {
    capOf: (request) => request.options?.num_predict,
    usage: ({ input, output, cached }) => ({
      prompt_eval_count: input,
      eval_count: output,
      prompt_eval_cached_count: cached,
    }),
    body: (usage) => ({ message: { content: "Hello" }, done: true, ...usage }),
    stream: (early, late) => [
      { message: { content: "Hello" }, done: false, ...early },
      { message: { content: "" }, done: true, ...late },
    ],
    failure: (usage) => ({ error: error.message, ...usage }),
  },
  simple_completion: completion,
  custom: {
    ...completion,
    declared: {
      ...completion.declared,
      request_template: '{"prompt": "{{prompt}}", "max_tokens": {{max_tokens}}}',
    },
  },
};

export function streamed(shape: string, all: object[]): Answer {
  if (shape !== "ollama_chat") return { headers: SSE, body: events(...all) };
  return { headers: { "content-type": "application/x-ndjson" }, body: lines(...all) };
}
