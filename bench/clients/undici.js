// The least that a client can do: no retries, limits, accounts or checks.
import { Pool } from "undici";
import { KEY, MODEL } from "../support/replies.js";

export function connect(url) {
  const { origin, pathname } = new URL(`${url}/chat/completions`);
  const pool = new Pool(origin);
  const headers = { "content-type": "application/json", authorization: `Bearer ${KEY}` };
  const post = async (fields) => {
    const body = JSON.stringify({ model: MODEL, ...fields });
    return (await pool.request({ method: "POST", path: pathname, headers, body })).body;
  };
  const chat = async (messages) =>
    (await (await post({ messages })).json()).choices[0].message.content;

  async function stream(content) {
    const body = await post({ messages: [{ role: "user", content }], stream: true });
    let text = "";
    let rest = "";
    for await (const chunk of body) {
      const events = (rest + chunk).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        if (event === "data: [DONE]") continue;
        text += JSON.parse(event.slice("data: ".length)).choices[0]?.delta.content ?? "";
      }
    }
    return text;
  }
  return { call: (content) => chat([{ role: "user", content }]), chat, stream };
}
