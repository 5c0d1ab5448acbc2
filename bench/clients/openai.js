import OpenAI from "openai";
import { KEY, MODEL } from "../support/replies.js";

export function connect(baseURL) {
  const { completions } = new OpenAI({ baseURL, apiKey: KEY }).chat;
  const request = (content) => ({ model: MODEL, messages: [{ role: "user", content }] });
  return {
    call: async (prompt) => (await completions.create(request(prompt))).choices[0].message.content,
    async stream(prompt) {
      let text = "";
      for await (const chunk of await completions.create({ ...request(prompt), stream: true })) {
        text += chunk.choices[0]?.delta.content ?? "";
      }
      return text;
    },
  };
}
