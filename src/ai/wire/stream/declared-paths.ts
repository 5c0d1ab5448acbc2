import type { JsonObject } from "../../../data/json/read.js";
import type { StreamingConfig } from "../../config.js";
import type { Reply, StreamChunk } from "../../reply.js";
import type { StreamReader } from "../codec.js";
import { plainReply } from "../completion.js";
import { selectorOf, textIn } from "../json-path.js";

/**
 * Takes text and reasoning from where a manifest says they are. The shape's own reader still hears
 * every event, for the tool calls, the usage and the end.
 */
export async function withDeclaredPaths(
  reader: StreamReader,
  { deltaPath, reasoningPath, doneSentinel }: StreamingConfig = {},
): Promise<StreamReader> {
  if (deltaPath === undefined && reasoningPath === undefined) return reader;
  const selectText = await selectorOf(deltaPath);
  const selectReasoning = await selectorOf(reasoningPath);
  const said = { content: "", thinking: "" };
  let isOwnShape = false;
  let last: JsonObject = {};

  const chunksIn = (
    type: keyof typeof said,
    found: unknown[],
    own: readonly StreamChunk[],
  ): StreamChunk[] => {
    const text = textIn(found) ?? own.map((each) => (each.type === type ? each.text : "")).join("");
    said[type] += text;
    return text === "" ? [] : [{ type, text }];
  };

  return {
    get hasEnded() {
      return reader.hasEnded;
    },
    read(event) {
      const own = reader.read(event);
      isOwnShape ||= own.length > 0;
      last = event;
      return [
        ...chunksIn("thinking", selectReasoning(event), own),
        ...chunksIn("content", selectText(event), own),
      ];
    },
    end(sawSentinel) {
      // Events of an unknown form and no sentinel leave only the body's end to go by.
      const endsWithBody = !isOwnShape && doneSentinel === undefined && said.content !== "";
      const isWhole = sawSentinel || endsWithBody;
      const reply = reader.end(sawSentinel) ?? (isWhole ? plainReply(last, "") : undefined);
      return reply && withReasoning({ ...reply, text: said.content || reply.text }, said.thinking);
    },
  };
}

function withReasoning(reply: Reply, text: string): Reply {
  if (text === "" || reply.parts.some(({ type }) => type === "reasoning")) return reply;
  return { ...reply, parts: [{ type: "reasoning", text }, ...reply.parts] };
}
