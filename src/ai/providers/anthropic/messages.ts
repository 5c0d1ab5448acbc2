import { isUtf8 } from "node:buffer";
import { asText } from "../../../data/json/read.js";
import type { Warn } from "../../../support/host-callbacks.js";
import { AIError } from "../../model/error.js";
import type { CacheBreakpoint, CacheTtl } from "../../model/options.js";
import { isMedia, type Media, type Message, type Request } from "../../model/request.js";
import { parsedArguments, sendableMedia } from "../protocol/encoding.js";
import { unpackTurn, type TurnPiece } from "../protocol/turn.js";

/** Made for one request, so that a cache mark can be written into it. */
export type ContentBlock = Record<string, unknown>;

export interface Turn {
  readonly role: "user" | "assistant";
  readonly content: ContentBlock[];
}

interface Prompt {
  readonly sections: readonly { readonly block: ContentBlock; readonly ttl?: CacheTtl }[];
  /** Their roles alternate. */
  readonly turns: readonly Turn[];
  /** Where the last turn left code waiting. */
  readonly container?: string;
}

export function promptOf(messages: readonly Message[], warn: Warn): Prompt {
  const sections: Prompt["sections"][number][] = [];
  const turns: Turn[] = [];
  let container: string | undefined;
  const append = (role: Turn["role"], blocks: readonly ContentBlock[]): void => {
    if (blocks.length > 0 && turns.at(-1)?.role !== role) turns.push({ role, content: [] });
    for (const block of blocks) turns.at(-1)!.content.push(block);
  };

  for (const message of messages) {
    const media = sendableMedia(message, "anthropic_messages", warn).map(encodeMedia);
    const text = textBlocks(message.content);
    if (message.role === "system") {
      for (const block of text) sections.push({ block, ttl: message.cacheTtl });
    } else if (message.role === "user") {
      append("user", [...media, ...text]);
    } else if (message.role === "tool") {
      const content = media.length > 0 ? [...text, ...media] : text[0]?.text;
      const result = { type: "tool_result", tool_use_id: message.toolCallId, content };
      append("user", [{ ...result, is_error: message.isError || undefined }]);
    } else {
      const blocks = assistantBlocks(unpackTurn(message), warn);
      container = asText(blocks.find(isContainer)?.id);
      append(
        "assistant",
        blocks.filter((block) => !isContainer(block)),
      );
    }
  }

  if (turns.length === 0) {
    throw new AIError("ProtocolError", "anthropic_messages needs a user message that is not blank");
  }
  const isResult = ({ type }: ContentBlock): number => Number(type === "tool_result");
  for (const { content } of turns) content.sort((a, b) => isResult(b) - isResult(a));
  // A turn for the model to continue may not end in white space.
  const last = turns.at(-1)!.role === "assistant" ? turns.at(-1)!.content.at(-1) : undefined;
  if (typeof last?.text === "string") last.text = last.text.trimEnd();
  return { sections, turns, container };
}

function isContainer({ type }: ContentBlock): boolean {
  return type === "container";
}

/** A block of nothing but white space is refused, though the model writes them. */
function textBlocks(text: string): ContentBlock[] {
  return /\S/.test(text) ? [{ type: "text", text }] : [];
}

function assistantBlocks(pieces: readonly TurnPiece[], warn: Warn): ContentBlock[] {
  const blocks: ContentBlock[] = [];
  // White space between two cited passages goes with the second.
  let padding = "";
  for (const piece of pieces) {
    if (piece.kind === "text") {
      const [block] = textBlocks(padding + piece.text);
      if (block) blocks.push({ ...block, ...piece.wire });
      padding = block ? "" : padding + piece.text;
    } else if (piece.kind === "call") {
      const { id, name } = piece.call;
      blocks.push({
        type: "tool_use",
        id,
        name,
        input: parsedArguments(piece.call),
        ...piece.wire,
      });
    } else if (piece.wire) {
      blocks.push({ ...piece.wire });
    } else if (isMedia(piece.part)) {
      warn(`anthropic_messages cannot send ${piece.part.type} parts in assistant messages`);
    }
  }
  return blocks;
}

function encodeMedia({ type, url, base64 = "", mimeType = "", name }: Media): ContentBlock {
  if (type === "audio" || type === "video") {
    throw new AIError("CapabilityNotSupported", `anthropic_messages takes no ${type}`);
  }
  const source = url
    ? { type: "url", url }
    : { type: "base64", media_type: mimeType, data: base64 };
  if (type === "image" || mimeType.startsWith("image/")) return { type: "image", source };
  const title = name || undefined;
  if (url || mimeType === "application/pdf") return { type: "document", source, title };

  const bytes = Buffer.from(base64, "base64");
  if (!isUtf8(bytes) || bytes.includes(0)) {
    const message = `anthropic_messages takes files that are PDF or UTF-8 text, not ${mimeType}`;
    throw new AIError("CapabilityNotSupported", message);
  }
  const text = { type: "text", media_type: "text/plain", data: bytes.toString() };
  return { type: "document", source: text, title };
}

// A mark caches the whole prompt up to it, which is read as tools, system sections, messages.
// A request may have four marks, and none may outlive an earlier one.

interface Mark {
  readonly block: ContentBlock;
  /** How the caller named it. One that we chose has no name. */
  readonly place?: string;
  ttl: CacheTtl;
}

const MAX_MARKS = 4;

/** Writes `cache_control` into the blocks that are to have it. */
export function placeCacheMarks(
  { cache = [], providerOptions }: Request,
  tools: readonly ContentBlock[],
  { sections, turns }: Prompt,
  warn: Warn,
): void {
  const userTurns = turns.filter(({ role }) => role === "user");
  const ends = {
    // A tool that is loaded on demand is no part of the prompt.
    tools: tools.findLast((tool) => !tool.defer_loading),
    system: sections.at(-1)?.block,
    // Where the previous call's mark was. The service looks back only 20 blocks for it.
    previous_user: userTurns.at(-2)?.content.at(-1),
    last_user: userTurns.at(-1)?.content.at(-1),
  };
  const order = [
    ends.tools,
    ...sections.map(({ block }) => block),
    ends.previous_user,
    ends.last_user,
  ];
  const inOrder = (marks: readonly Mark[]): Mark[] =>
    order.flatMap((block) => longest(marks.filter((mark) => mark.block === block)) ?? []);

  const asked = sections.flatMap(({ block, ttl }, index): Mark[] =>
    ttl ? [{ block, ttl, place: `system section ${index + 1}` }] : [],
  );
  const automatic: CacheBreakpoint[] = [];
  for (const { position, ttl } of cache) {
    const block = position === "auto" ? undefined : ends[position];
    if (position === "auto") automatic.push({ position, ttl });
    else if (block) asked.push({ block, ttl, place: `\`${position}\`` });
    else warn(`the cache breakpoint \`${position}\` has nothing to mark in this request`);
  }

  const placedByHand = [providerOptions, ...tools].filter((each) => each?.cache_control);
  const room = Math.max(MAX_MARKS - placedByHand.length, 0);
  const ttl = longest(automatic)?.ttl;
  const isFree = (block: ContentBlock | undefined): block is ContentBlock =>
    block !== undefined && !asked.some((mark) => mark.block === block);
  // The most useful come first. The first is kept even at the expense of one that was asked for.
  const chosen = [ends.last_user, ends.system, ends.tools, ends.previous_user]
    .filter(isFree)
    .flatMap((block) => (ttl ? [{ block, ttl }] : []))
    .slice(0, Math.max(room - inOrder(asked).length, Number(isFree(ends.last_user))));

  const marks = inOrder([...asked, ...chosen]);
  putLongerFirst(marks, warn);
  dropExcess(marks, room, warn);
  for (const { block, ttl } of marks) {
    block.cache_control = { type: "ephemeral", ttl: ttl === "ephemeral" ? undefined : ttl };
  }
}

function longest<Item extends { readonly ttl: CacheTtl }>(
  items: readonly Item[],
): Item | undefined {
  return items.find(isLong) ?? items[0];
}

function isLong({ ttl }: { readonly ttl: CacheTtl }): boolean {
  return ttl === "1h";
}

/** This costs nothing: all that comes before the last one-hour mark is billed at its rate anyway. */
function putLongerFirst(marks: readonly Mark[], warn: Warn): void {
  for (const mark of marks.slice(0, marks.findLastIndex(isLong) + 1)) {
    if (mark.place && !isLong(mark)) {
      warn(`the cache mark on ${mark.place} lasts an hour, because a later one does`);
    }
    mark.ttl = "1h";
  }
}

/** Those go first whose text the next mark caches for as long. */
function dropExcess(marks: Mark[], room: number, warn: Warn): void {
  const dropped: string[] = [];
  while (marks.length > room) {
    const covered = marks
      .slice(1)
      .findIndex((next, index) => isLong(next) === isLong(marks[index]!));
    dropped.push(marks.splice(Math.max(covered, 0), 1)[0]!.place ?? "`auto`");
  }
  if (dropped.length === 0) return;
  warn(`a request has room for ${MAX_MARKS} cache marks; left without one: ${dropped.join(", ")}`);
}
