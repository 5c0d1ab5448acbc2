/**
 * Local models often write their reasoning and their tool calls into the text, and servers do not
 * always take them out. A whole reply and a stream go through the same filters, so they agree.
 */
import type { Pausable, Work } from "../../support/work.js";
import type { Part, ToolCall } from "../conversation.js";
import type { ChunkListener, Reply, StreamChunk } from "../reply.js";
import type { Request, Tool } from "../request.js";
import { parseWhole } from "../tolerant-json/parse.js";
import { writeTree } from "../tolerant-json/tree.js";
import { CallFilter } from "./call-filter.js";
import type { TextHabits } from "./families.js";
import { ThinkFilter, type Separated } from "./think-filter.js";

export { MODEL_FAMILIES } from "./families.js";
export type { ModelFamily, TextHabits, ThinkStyle } from "./families.js";

const CHARACTERS_BETWEEN_PAUSES = 64;

type Offer = Pick<Request, "tools" | "toolChoice">;

/** Moves reasoning and calls out of a reply's text. It goes before `completeReply`, for the ids. */
export function* untangleReply(
  reply: Reply,
  offer: Offer,
  habits: TextHabits,
  work: Work,
  warn?: (message: string) => void,
): Pausable<Reply> {
  const hasReasoning = reply.parts.some((part) => part.type === "reasoning" && part.text !== "");
  const filters = new Filters(offer, habits, hasReasoning, work);
  work.hold(2 * reply.text.length);
  const [first, last] = [yield* filters.push(reply.text), yield* filters.end()];
  const text = first.content + last.content;
  const thinking = first.thinking + last.thinking;
  if (filters.calls?.hasUnreadableCall) {
    warn?.(
      "the model wrote a tool call that is broken or names no tool on offer; it stays as text",
    );
  }
  if (text === reply.text) return reply;

  // Some servers report a call and leave it in the text as well.
  const reported = new Set<string>();
  for (const call of reply.toolCalls) reported.add(yield* identityOf(call, work));
  const recovered: ToolCall[] = [];
  for (const call of filters.calls?.calls ?? []) {
    if (reported.size === 0 || !reported.has(yield* identityOf(call, work))) recovered.push(call);
  }
  const reasoning: Part[] = thinking === "" ? [] : [{ type: "reasoning", text: thinking }];
  const endsInCalls = recovered.length > 0 && reply.finishReason === "stop";
  return {
    ...reply,
    text,
    toolCalls: [...reply.toolCalls, ...recovered],
    parts: [...reply.parts, ...reasoning],
    finishReason: endsInCalls ? "tool_calls" : reply.finishReason,
  };
}

export interface UntangledStream {
  readonly onChunk: ChunkListener;
  /** Delivers what is still held. Call it when the stream has ended well. */
  readonly end: () => Promise<void>;
}

/** Gives `listener` the text and the reasoning that `untangleReply` finds. One for each attempt. */
export function untangleStream(
  listener: ChunkListener,
  offer: Offer,
  habits: TextHabits,
  work: Work,
): UntangledStream {
  let filters: Filters | undefined;
  let hasReasoning = false;
  // Usage waits, so that it does not overtake the text that is held.
  let usage: StreamChunk | undefined;
  const deliver = async ({ thinking, content }: Separated): Promise<void> => {
    if (thinking !== "") await listener({ type: "thinking", text: thinking });
    if (content !== "") await listener({ type: "content", text: content });
  };
  return {
    async onChunk(chunk) {
      if (chunk.type === "usage") {
        usage = chunk;
      } else if (chunk.type === "thinking") {
        hasReasoning ||= chunk.text !== "";
        await listener(chunk);
      } else if (chunk.text !== "") {
        filters ??= new Filters(offer, habits, hasReasoning, work);
        await deliver(await work.drive(filters.push(chunk.text)));
      }
    },
    async end() {
      if (filters) await deliver(await work.drive(filters.end()));
      if (usage) await listener(usage);
    },
  };
}

class Filters {
  readonly calls: CallFilter | undefined;
  private readonly think: ThinkFilter | undefined;

  /** `hasReasoning`: the server took the reasoning out itself, so no closing tag is to come. */
  constructor(offer: Offer, { calls, think }: TextHabits, hasReasoning: boolean, work: Work) {
    const tools = calls ? callableTools(offer) : [];
    this.calls = tools.length > 0 ? new CallFilter(tools, work) : undefined;
    this.think = think && new ThinkFilter(hasReasoning ? "tagged" : think);
  }

  *push(text: string): Pausable<Separated> {
    const found = { thinking: "", content: "" };
    for (const piece of piecesOf(text)) {
      const { thinking, content } = this.think?.push(piece) ?? { thinking: "", content: piece };
      found.thinking += thinking;
      found.content += yield* this.withoutCalls(content);
      yield;
    }
    return found;
  }

  *end(): Pausable<Separated> {
    const { thinking, content } = this.think?.end() ?? { thinking: "", content: "" };
    const rest = yield* this.withoutCalls(content);
    return { thinking, content: this.calls ? rest + (yield* this.calls.end()) : rest };
  }

  /** The filter for reasoning may hold a long text back, and then give it all at once. */
  private *withoutCalls(text: string): Pausable<string> {
    if (!this.calls) return text;
    let content = "";
    for (const piece of piecesOf(text)) {
      content += yield* this.calls.push(piece);
      yield;
    }
    return content;
  }
}

function* piecesOf(text: string): Generator<string> {
  for (let start = 0; start < text.length; start += CHARACTERS_BETWEEN_PAUSES) {
    yield text.slice(start, start + CHARACTERS_BETWEEN_PAUSES);
  }
}

function callableTools({ tools = [], toolChoice = "auto" }: Offer): readonly Tool[] {
  if (typeof toolChoice === "string") return toolChoice === "none" ? [] : tools;
  const names = "name" in toolChoice ? [toolChoice.name] : toolChoice.among;
  return tools.filter(({ name }) => names.includes(name));
}

function* identityOf(call: ToolCall, work: Work): Pausable<string> {
  yield;
  const parsed = yield* parseWhole(call.arguments || "{}", work);
  return `${call.name} ${parsed.ok ? yield* writeTree(parsed.tree, work) : call.arguments}`;
}
