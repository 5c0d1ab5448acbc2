/**
 * Local models often write their reasoning and their tool calls into the text, and servers do not
 * always take them out. A whole reply and a stream go through the same filters, so they agree.
 */
import { parseWhole, writeTree } from "../../../data/json/tree.js";
import type { Warn } from "../../../support/host-callbacks.js";
import type { Pausable, Work } from "../../../support/work.js";
import type { QuirkRule } from "../../model/quirks.js";
import type { ChunkListener, Reply, StreamChunk } from "../../model/reply.js";
import { allowsTool, type Part, type Request, type ToolCall } from "../../model/request.js";
import { CallFilter } from "./call-filter.js";
import { ArrivingText, type TextReading } from "./input.js";

const CHARACTERS_BETWEEN_PAUSES = 64;

type Offer = Pick<Request, "tools" | "toolChoice">;

/** Moves reasoning and calls out of a reply's text. It goes before `completeReply`, for the ids. */
export function* untangleReply(
  reply: Reply,
  offer: Offer,
  habits: TextHabits,
  work: Work,
  warn?: Warn,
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
    const tools = (calls && offer.tools?.filter(({ name }) => allowsTool(offer, name))) || [];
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

function* identityOf(call: ToolCall, work: Work): Pausable<string> {
  yield;
  const parsed = yield* parseWhole(call.arguments || "{}", work);
  return `${call.name} ${parsed.ok ? yield* writeTree(parsed.tree, work) : call.arguments}`;
}

interface Separated {
  readonly thinking: string;
  readonly content: string;
}

/** Separates the reasoning at the start of a text. Once the answer has begun, a tag is text. */
class ThinkFilter {
  private readonly input = new ArrivingText();
  private readonly reading = this.read();
  private thinking = "";
  private content = "";
  /** White space inside the reasoning, held until more reasoning follows. */
  private gap = "";
  private hasThought = false;

  constructor(private readonly style: ThinkStyle) {}

  push(text: string): Separated {
    this.input.push(text);
    return this.resume();
  }

  end(): Separated {
    this.input.end();
    return this.resume();
  }

  private resume(): Separated {
    this.reading.next();
    this.input.drain();
    const { thinking, content } = this;
    this.thinking = this.content = "";
    return { thinking, content };
  }

  private *read(): TextReading<void> {
    const { input } = this;
    let space = yield* input.takeSpace();
    let opener = yield* input.accept(...THINK_TAGS.keys());
    if (opener === undefined && this.style === "implied") {
      let held = space;
      const closer = yield* input.streamUntil(["</think>", "<think>"], (piece) => (held += piece));
      if (closer === "</think>") {
        this.think(held);
        yield* input.takeSpace();
      }
      space = closer === "</think>" ? "" : held + (closer ?? "");
    }
    while (opener !== undefined) {
      yield* input.takeSpace();
      yield* input.streamUntil([THINK_TAGS.get(opener)!], (piece) => this.think(piece));
      this.gap = "\n\n";
      space = "";
      yield* input.takeSpace();
      opener = yield* input.accept(...THINK_TAGS.keys());
    }
    this.content += space;
    yield* input.stream(
      () => true,
      (piece) => (this.content += piece),
    );
  }

  private think(text: string): void {
    const visible = text.trimEnd();
    if (visible !== "") {
      this.thinking += this.hasThought ? this.gap + visible : visible.trimStart();
      this.gap = "";
      this.hasThought = true;
    }
    this.gap += text.slice(visible.length);
  }
}

const THINK_TAGS: ReadonlyMap<string, string> = new Map([
  ["<think>", "</think>"],
  ["<thinking>", "</thinking>"],
  ["[THINK]", "[/THINK]"],
]);

/** How a model writes into its text what other models give in fields of their own. */
export interface TextHabits {
  /** Whether it may write tool calls as text. */
  readonly calls?: boolean;
  /**
   * `tagged`: its reasoning may come first, between think tags. `implied`: the opening tag may be
   * missing, because the prompt ends with it. A stream is then held until the closing tag.
   */
  readonly think?: ThinkStyle;
}

type ThinkStyle = "tagged" | "implied";

interface ModelFamily extends TextHabits {
  /** Parts of a model's name, in lower case, of which one must occur in it. */
  readonly names: readonly string[];
}

/** Open-weight families. The first that matches counts. */
export const MODEL_FAMILIES: readonly ModelFamily[] = [
  { names: ["deepseek-r1", "qwq", "-thinking", "minimax-m"], calls: true, think: "implied" },
  {
    names: [
      ...["qwen", "hermes", "llama", "nemotron", "deepseek", "glm", "granite", "gemma"],
      ...["mistral", "mixtral", "ministral", "devstral", "codestral", "magistral"],
      ...["phi3", "phi-3", "phi4", "phi-4", "smollm", "lfm", "olmo", "xlam", "functionary"],
    ],
    calls: true,
    think: "tagged",
  },
];

/** Families whose calls and reasoning reach the text when a local server's template misses them. */
export const LOCAL_MODEL_RULES = MODEL_FAMILIES.toReversed().flatMap(({ names, calls, think }) =>
  names.map((name): QuirkRule => ({
    match: `*${name}*`,
    text_tool_calls: calls,
    think_tags: think !== undefined,
    think_opened: think === "implied",
  })),
);
