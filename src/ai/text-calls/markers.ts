/** What chat templates put before a call. */
export const OPENERS: readonly string[] = [
  "<tool_call>", // Hermes, Qwen, GLM
  "<tool_calls>",
  "<function_call>",
  "<tools>",
  "[TOOL_CALLS]", // Mistral
  "<|python_tag|>", // Llama 3
  "<|python_start|>", // Llama 4
  "<|tool_call|>", // Granite, Phi
  "<|tool_call_start|>", // LFM
  "[TOOL_REQUEST]", // LM Studio's prompt for models without a format of their own
];

/** Any of these may follow any call, since servers swallow some markers and pass on others. */
export const CLOSERS: readonly string[] = [
  "</tool_call>",
  "</tool_calls>",
  "</function_call>",
  "</tools>",
  "<|eom_id|>",
  "<|eot_id|>",
  "<|python_end|>",
  "<|/tool_call|>",
  "<|tool_call_end|>",
  "[END_TOOL_REQUEST]",
];

/** A fence in any other language holds code for the reader. */
export const CALL_FENCES: readonly string[] = ["", "json", "xml", "tool", "tool_call", "tool_code"];

/** The keys of a call written as a JSON object. An object with any other key is data. */
export const NAME_KEYS: readonly string[] = ["name", "tool", "tool_name", "function"];
export const ARGUMENT_KEYS: readonly string[] = ["arguments", "parameters", "args", "input"];
export const LABEL_KEYS: readonly string[] = ["id", "type"];

export const THINK_TAGS: ReadonlyMap<string, string> = new Map([
  ["<think>", "</think>"],
  ["<thinking>", "</thinking>"],
  ["[THINK]", "[/THINK]"],
]);
