import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { generateText, streamText } from "ai";
import { KEY, MODEL } from "../support/replies.js";

export function connect(baseURL) {
  const model = createOpenAICompatible({ name: "bench", baseURL, apiKey: KEY })(MODEL);
  return {
    call: async (prompt) => (await generateText({ model, prompt })).text,
    async stream(prompt) {
      let text = "";
      for await (const piece of streamText({ model, prompt }).textStream) text += piece;
      return text;
    },
  };
}
