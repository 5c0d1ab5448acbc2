/**
 * Some protocols give a turn as one ordered list, and want it back in that order with its
 * signatures. A `Message` has one text, a list of calls and a list of parts. So each part keeps its
 * wire form as its state, and a last, opaque part says how the three interleave, unless they come
 * as parts, text, calls. A script may edit the message; what no longer applies is then not used.
 */
import { asArray, asCount, asObject, isObject, parseJson } from "../../../data/json/read.js";
import type { JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import type { Reply } from "../../model/reply.js";
import type { Message, Part, ToolCall } from "../../model/request.js";
import type { CodecContext } from "./codec.js";

/** `wire` is what the protocol needs back: all of a part, or what it adds to a text or a call. */
export type TurnPiece = { readonly wire?: JsonObject } & (
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "call"; readonly call: ToolCall }
  | { readonly kind: "part"; readonly part: Part }
);

const STATE_VERSION = 1;
const USUAL_ORDER = ["part", "text", "call"];

export function packTurn(
  pieces: readonly TurnPiece[],
  { provider, model }: CodecContext,
): Pick<Reply, "text" | "toolCalls" | "parts"> {
  const stateOf = (content: JsonObject): Part["state"] => ({
    provider: provider.name,
    model,
    data: writeJson({ version: STATE_VERSION, ...content }),
  });
  let text = "";
  const toolCalls: ToolCall[] = [];
  const parts: Part[] = [];
  const layout: JsonObject[] = [];
  for (const piece of pieces) {
    const { kind, wire } = piece;
    if (piece.kind === "text") {
      text += piece.text;
      if (piece.text || wire) layout.push({ kind, length: piece.text.length, wire });
    } else if (piece.kind === "call") {
      toolCalls.push(piece.call);
      layout.push({ kind, name: piece.call.name, wire });
    } else {
      parts.push(wire ? { ...piece.part, state: stateOf({ wire }) } : piece.part);
      if (wire) layout.push({ kind });
    }
  }
  if (!isUsual(layout)) parts.push({ type: "opaque", state: stateOf({ layout }) });
  return { text, toolCalls, parts };
}

function isUsual(layout: readonly JsonObject[]): boolean {
  const ranks = layout.map(({ kind }) => USUAL_ORDER.indexOf(String(kind)));
  return layout.every(({ wire }, index) => !wire && ranks[index]! >= (ranks[index - 1] ?? 0));
}

/** An assistant's message in the order that it came in. Parts from elsewhere have no `wire`. */
export function unpackTurn({ content, toolCalls = [], parts = [] }: Message): TurnPiece[] {
  let layout: JsonObject[] = [];
  const own: TurnPiece[] = [];
  const others: TurnPiece[] = [];
  for (const part of parts) {
    const state = asObject(part.state && parseJson(part.state.data));
    const isReadable = state.version === STATE_VERSION;
    if (isReadable && state.layout) layout = asArray(state.layout).map(asObject);
    else if (isReadable && isObject(state.wire)) own.push({ kind: "part", part, wire: state.wire });
    else others.push({ kind: "part", part });
  }
  const slotsOf = (kind: string): JsonObject[] => layout.filter((slot) => slot.kind === kind);
  const callSlots = slotsOf("call");
  const calls = toolCalls.map((call, index): TurnPiece => {
    const slot = callSlots[index];
    return { kind: "call", call, wire: slot?.name === call.name ? wireOf(slot) : undefined };
  });

  const texts = splitText(content, slotsOf("text"));
  const queues = new Map<unknown, ArrayIterator<TurnPiece>>([
    ["part", own.values()],
    ["text", texts.values()],
    ["call", calls.values()],
  ]);
  const placed = layout.flatMap(({ kind }) => queues.get(kind)?.next().value ?? []);
  const unplaced = [...queues.values()].flatMap((queue) => [...queue]);
  return [...placed, ...unplaced, ...others];
}

function splitText(content: string, slots: readonly JsonObject[]): TurnPiece[] {
  let end = 0;
  const texts = slots.map((slot): TurnPiece => {
    const start = end;
    end += asCount(slot.length) ?? 0;
    return { kind: "text", text: content.slice(start, end), wire: wireOf(slot) };
  });
  if (end === content.length) return texts;
  return content === "" ? [] : [{ kind: "text", text: content }];
}

function wireOf({ wire }: JsonObject): JsonObject | undefined {
  return isObject(wire) ? wire : undefined;
}
