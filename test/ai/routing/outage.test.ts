import { expect, test } from "vitest";
import { message, text } from "../providers/vendor-fixtures.js";
import { runScript } from "../../helpers/run-script.js";
import { chatReply, serve } from "../../helpers/server.js";
import { declare } from "./setup.js";

const SOURCE = `
  import std/ai (runTools, user, AIError)
  import std/list (map)
  import host/orders (lookUp)

  export func main() -> Result[[string], AIError] ! {AI[mode=routeable], Orders} {
    let tools = [{name: "order", description: "Finds an order", parameters: """{"type": "object"}"""}];
    let history = runTools("route/chat", [user("Where are 1 and 2?")], tools, \\call. lookUp(call.arguments), 5)?;
    Ok(map(\\turn. turn.content, history))
  }`;

const geminiReply = (part: object) => ({
  json: { candidates: [{ content: { role: "model", parts: [part] }, finishReason: "STOP" }] },
});

test.each(["is killed", "hangs"])(
  "a tool loop goes on over three protocols when its provider %s",
  async (fate) => {
    const hang = () => {};
    const thinking = { type: "thinking", thinking: "Hm", signature: "claude-signature" };
    const use = { type: "tool_use", id: "toolu_1", name: "order", input: { id: 1 } };
    const claude = await serve(message([thinking, text("Looking."), use], "tool_use"), hang);
    const functionCall = { name: "order", args: { id: 2 } };
    const gemini = await serve(
      geminiReply({ functionCall, thoughtSignature: "gemini-signature" }),
      hang,
    );
    const chat = await serve(chatReply("Both have shipped."));

    const lookedUp: number[] = [];
    const lookUp = async (json: string) => {
      const { id } = JSON.parse(json);
      lookedUp.push(id);
      if (fate === "is killed") await [claude, gemini][id - 1].close();
      return `${id} shipped`;
    };
    const timeout_ms = fate === "hangs" ? 1500 : 60_000;
    const manifest = {
      ai_provider: [
        declare("one", claude.url, { request_shape: "anthropic_messages", timeout_ms }),
        declare("two", "", {
          request_shape: "gemini",
          endpoint: `${gemini.url}/v1beta`,
          timeout_ms,
        }),
        declare("three", chat.url),
      ],
      ai_route: [{ name: "chat", candidates: ["one/m", "two/m", "three/m"] }],
    };
    const modules = {
      "host/orders": { lookUp: { type: "(string) -> string ! {Orders}", call: lookUp } },
    };
    const { value } = await runScript(SOURCE, {}, { manifest, modules });

    expect(value).toEqual({
      tag: "Ok",
      values: [
        ["Where are 1 and 2?", "Looking.", "1 shipped", "", "2 shipped", "Both have shipped."],
      ],
    });
    expect(lookedUp).toEqual([1, 2]);
    expect(gemini.requests[0].body).toContain("1 shipped");
    expect(gemini.requests[0].body).not.toContain("claude-signature");
    const [{ json, body }] = chat.requests;
    const asked = json.messages.flatMap(({ tool_calls = [] }) => tool_calls.map(({ id }) => id));
    const answered = json.messages.flatMap(({ tool_call_id }) => tool_call_id ?? []);
    expect([answered, answered.length]).toEqual([asked, 2]);
    expect(body).not.toContain("-signature");
  },
);
