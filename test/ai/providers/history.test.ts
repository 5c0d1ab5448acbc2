import { describe, expect, test } from "vitest";
import { runScript } from "../../helpers/run-script.js";
import { serve } from "../../helpers/server.js";

type Json = ReturnType<typeof JSON.parse>;

/** What a request says, in order, whatever the protocol. `key` pairs a result with its call. */
type Item =
  | { kind: "text"; text: string }
  | { kind: "call"; key: string; city: string }
  | { kind: "result"; key: string; text: string };

interface Protocol {
  model: string;
  /** A turn that reasons, says "Checking", and asks about Oslo and Lima. */
  calling: Json;
  /** Holds a request to the protocol's rules, and reads it. */
  read(body: Json): Item[];
}

const SIGNATURE = "c2lnbmVk";
const CITIES = ["Oslo", "Lima"];
const said = (text: string): Item[] => (text ? [{ kind: "text", text }] : []);
const textOf = (content: Json): string =>
  Array.isArray(content) ? content.map(({ text }) => text).join("") : (content ?? "");

const PROTOCOLS: Record<string, Protocol> = {
  anthropic_messages: {
    model: "claude-opus-5",
    calling: {
      content: [
        { type: "thinking", thinking: "Pondering", signature: SIGNATURE },
        { type: "text", text: "Checking" },
        ...CITIES.map((city) => ({
          type: "tool_use",
          id: `toolu_${city.repeat(11)}`,
          name: "weather",
          input: { city },
        })),
      ],
      stop_reason: "tool_use",
    },
    read: ({ system = [], messages }) => [
      ...system.flatMap(({ text }: Json) => said(text)),
      ...messages.flatMap(({ role, content }: Json, index: number) => {
        expect(role).toBe(index % 2 === 0 ? "user" : "assistant");
        expect(content).not.toEqual([]);
        return content.flatMap((block: Json) => {
          if (block.type === "thinking") return [];
          if (block.type === "tool_result")
            return { kind: "result", key: block.tool_use_id, text: block.content };
          if (block.type === "tool_use") {
            expect(block.id).toMatch(/^[\w-]+$/);
            return { kind: "call", key: block.id, city: block.input.city };
          }
          expect(block.text).toMatch(/\S/);
          return said(block.text);
        });
      }),
    ],
  },
  gemini: {
    model: "gemini-3-flash",
    calling: {
      candidates: [
        {
          content: {
            parts: [
              { text: "Pondering", thought: true },
              { text: "Checking" },
              {
                functionCall: { name: "weather", args: { city: "Oslo" } },
                thoughtSignature: SIGNATURE,
              },
              { functionCall: { name: "weather", args: { city: "Lima" } } },
            ],
          },
          finishReason: "STOP",
        },
      ],
    },
    read: ({ systemInstruction = { parts: [] }, contents }) =>
      [systemInstruction, ...contents].flatMap(({ role = "user", parts }: Json, index: number) => {
        expect(["user", "model"]).toContain(role);
        const calls = parts.filter((part: Json) => part.functionCall);
        if (calls.length > 0) {
          expect(calls[0].thoughtSignature).toBeTypeOf("string");
          expect(contents[index].parts.map((part: Json) => part.functionResponse.name)).toEqual(
            calls.map(() => "weather"),
          );
        }
        return parts.flatMap((part: Json, position: number) => {
          const { functionCall: call, functionResponse: result } = part;
          if (call)
            return { kind: "call", key: `${index}.${calls.indexOf(part)}`, city: call.args.city };
          if (result)
            return {
              kind: "result",
              key: `${index - 1}.${position}`,
              text: result.response.output,
            };
          expect(part.text).not.toBe("");
          return said(part.text);
        });
      }),
  },
  openai_chat: {
    model: "kimi",
    calling: {
      choices: [
        {
          message: {
            content: "Checking",
            reasoning: "Pondering",
            reasoning_details: [{ type: "reasoning.encrypted", data: SIGNATURE }],
            tool_calls: CITIES.map((city, index) => ({
              id: `functions.weather:${index}`,
              function: { name: "weather", arguments: JSON.stringify({ city }) },
            })),
          },
          finish_reason: "tool_calls",
        },
      ],
    },
    read: ({ messages }) =>
      messages.flatMap(({ role, content, tool_calls = [], tool_call_id }: Json) => {
        if (role === "tool") return { kind: "result", key: tool_call_id, text: textOf(content) };
        const calls = tool_calls.map(({ id, function: call }: Json) => {
          expect(id).toMatch(/^.{1,40}$/);
          return { kind: "call", key: id, city: JSON.parse(call.arguments).city };
        });
        return [...said(textOf(content)), ...calls];
      }),
  },
  openai_responses: {
    model: "gpt-5",
    calling: {
      status: "completed",
      output: [
        {
          type: "reasoning",
          id: "rs_1",
          summary: [{ type: "summary_text", text: "Pondering" }],
          encrypted_content: SIGNATURE,
        },
        {
          type: "message",
          id: "msg_1",
          role: "assistant",
          content: [{ type: "output_text", text: "Checking" }],
        },
        ...CITIES.map((city) => ({
          type: "function_call",
          id: `fc_${city}`,
          call_id: `call_${city}`,
          name: "weather",
          arguments: JSON.stringify({ city }),
        })),
      ],
    },
    read: ({ instructions, input }) => [
      ...said(instructions),
      ...input.flatMap((item: Json) => {
        if (item.type === "reasoning") return [];
        if (item.type === "function_call_output")
          return { kind: "result", key: item.call_id, text: textOf(item.output) };
        if (item.type !== "function_call") return said(textOf(item.content));
        expect(item.id ?? "fc").toMatch(/^fc/);
        return { kind: "call", key: item.call_id, city: JSON.parse(item.arguments).city };
      }),
    ],
  },
  ollama_chat: {
    model: "llama",
    calling: {
      message: {
        role: "assistant",
        content: "Checking",
        thinking: "Pondering",
        tool_calls: CITIES.map((city) => ({ function: { name: "weather", arguments: { city } } })),
      },
      done: true,
      done_reason: "stop",
    },
    read: ({ messages }) =>
      messages.flatMap(({ role, content, tool_calls = [], tool_name, tool_call_id }: Json) => {
        if (role === "tool") {
          expect(tool_name).toBe("weather");
          return { kind: "result", key: tool_call_id, text: content };
        }
        const calls = tool_calls.map(({ id, function: call }: Json) => ({
          kind: "call",
          key: id,
          city: call.arguments.city,
        }));
        return [...said(content), ...calls];
      }),
  },
};
const SHAPES = Object.keys(PROTOCOLS);

/** Runs `body` with a model of each shape, and gives the last request that `target` got. */
async function lastRequest(origin: string, target: string, body: string) {
  const shapes = [...new Set([origin, target])];
  const servers = await Promise.all(
    shapes.map((shape) => serve({ json: PROTOCOLS[shape]!.calling })),
  );
  const ai_provider = shapes.map((shape, index) => ({
    schema_version: 1,
    name: `my_${shape}`,
    request_shape: shape,
    endpoint: servers[index]!.url,
    auth: { type: "none" },
  }));
  const source = `
    import std/ai (step, AIError, Message)
    import std/list (map)
    export func main(origin: string, target: string) -> Result[string, AIError] ! {AI} {
      let tools = [{name: "weather", description: "", parameters: """{"type": "object"}"""}];
      ${body}
      Ok(step(target, history, tools)?.finish_reason)
    }`;
  const args = [origin, target].map((shape) => `my_${shape}/${PROTOCOLS[shape]!.model}`);
  const { value } = await runScript(source, { args }, { manifest: { ai_provider } });
  expect(value).toMatchObject({ tag: "Ok", values: ["tool_calls"] });
  return servers.at(-1)!.requests.at(-1)!;
}

/** Every call has an id of its own, and its own result before anything more is said. */
function expectAnswered(items: Item[], cities: string[]) {
  const calls = items.filter((item) => item.kind === "call");
  expect(calls.map(({ city }) => city)).toEqual(cities);
  expect(new Set(calls.map(({ key }) => key)).size).toBe(cities.length);
  for (const call of calls) {
    const rest = items.slice(items.indexOf(call));
    const end = rest.findIndex(({ kind }) => kind === "text");
    expect(end < 0 ? rest : rest.slice(0, end)).toContainEqual({
      kind: "result",
      key: call.key,
      text: expect.stringContaining(call.city),
    });
  }
}

describe.each(SHAPES)("%s", (target) => {
  const { read } = PROTOCOLS[target]!;

  test.each(SHAPES)("takes up a tool loop that %s began", async (origin) => {
    const { json, body } = await lastRequest(
      origin,
      target,
      `
      let question: [Message] = [{role: "user", content: "Weather?"}];
      let turn = step(origin, question, tools)?;
      let results: [Message] = map(\\each. {role: "tool", content: each.arguments, tool_call_id: each.id}, turn.tool_calls);
      let history = question ++ [turn.message] ++ results;`,
    );
    const items = read(json);
    expect(items.filter(({ kind }) => kind === "text")).toEqual([
      ...said("Weather?"),
      ...said("Checking"),
    ]);
    expectAnswered(items, CITIES);
    expect(body.includes(SIGNATURE)).toBe(origin === target && origin !== "ollama_chat");
    if (origin !== target) expect(body).not.toContain("Pondering");
  });

  test("takes an untidy history", async () => {
    const call = (id: string, city: string) =>
      `{id: "${id}", name: "weather", arguments: """{"city": "${city}"}"""}`;
    const long = "a b/".repeat(20);
    const { json } = await lastRequest(
      target,
      target,
      `
      let history: [Message] = [
        {role: "system", content: "First rule"},
        {role: "user", content: "One"},
        {role: "assistant", content: ""},
        {role: "user", content: "Two"},
        {role: "assistant", content: "Three"},
        {role: "assistant", content: "", tool_calls: [${call("0", "Oslo")}, ${call(long, "Lima")}]},
        {role: "tool", content: "Lima is dry", tool_call_id: "${long}"},
        {role: "user", content: "Four"},
        {role: "system", content: "Second rule"},
        {role: "tool", content: "Oslo is wet", tool_call_id: "0"},
        {role: "assistant", content: "", tool_calls: [${call("0", "Rome")}]},
        {role: "tool", content: "Rome is hot", tool_call_id: "0"},
        {role: "user", content: ""}
      ];`,
    );
    const items = read(json);
    expectAnswered(items, [...CITIES, "Rome"]);
    const text = items.map((item) => (item.kind === "text" ? item.text : "")).join(" ");
    expect(text).toMatch(/One.*Two.*Three.*Four/s);
    expect(text).toMatch(/First rule.*Second rule/s);
  });
});
