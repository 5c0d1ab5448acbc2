/** What a run did, as a person would tell it: model calls, the tools between them, and other effects. */
import type { Charge } from "../../ai/index.js";
import { traitsOf } from "../../effects/index.js";
import { branchOf, compareIds } from "../../journal/ids.js";
import type { RecordedEffect, Recording } from "../../journal/recording.js";
import { isStoredObject, type Stored, type StoredObject } from "../../journal/stored.js";

interface Timed {
  readonly id: string;
  readonly start: number;
  end: number;
}

export interface ModelCall extends Timed {
  readonly kind: "call";
  /** From 1, in the order in which the calls began. */
  readonly number: number;
  readonly request: StoredObject;
  readonly charges: Charge[];
  /** With neither, the call had not finished. */
  reply?: StoredObject;
  error?: StoredObject;
  /** Set for a stream: the text that had arrived. */
  streamed?: string;
  /** The call whose conversation this one goes on with, and the messages that it adds. */
  earlier?: ModelCall;
  added: StoredObject[];
  next?: ModelCall;
}

/** The time between a reply that calls tools and the request that answers them. */
interface ToolUse extends Timed {
  readonly kind: "tools";
  readonly call: ModelCall;
}

/** Operations of one kind that follow each other. */
export interface OtherEffects extends Timed {
  readonly kind: "effects";
  readonly effects: RecordedEffect[];
}

export type TimelineStep = ModelCall | ToolUse | OtherEffects;

/** In the order of their ids, so that each parallel branch is together. */
export function stepsOf({ effects }: Recording): TimelineStep[] {
  const calls: ModelCall[] = [];
  const others: OtherEffects[] = [];
  const streams = new Map<number, ModelCall>();
  const latest = new Map<string, TimelineStep>();
  for (const effect of effects.values()) {
    const { id, op, args, finish } = effect;
    const start = numberIn(effect.at);
    const end = start + numberIn(finish?.ms);
    const previous = latest.get(branchOf(id));
    const { modelCall } = traitsOf(op);
    const stream = modelCall === "pull" ? streams.get(numberIn(args[0])) : undefined;
    if (stream) {
      advance(stream, effect, end);
    } else if (modelCall === "whole" || modelCall === "opening") {
      const request = objectIn(args[0]);
      const call: ModelCall = {
        kind: "call",
        id,
        start,
        end,
        number: calls.length + 1,
        request,
        charges: [],
        added: [],
      };
      if (modelCall === "opening") {
        call.streamed = "";
        streams.set(numberIn(objectIn(finish?.outcome.result).stream), call);
      }
      advance(call, effect, end);
      calls.push(call);
      latest.set(branchOf(id), call);
    } else if (previous?.kind === "effects" && previous.effects[0]!.op === op) {
      previous.effects.push(effect);
      previous.end = end;
    } else {
      others.push({ kind: "effects", id, start, end, effects: [effect] });
      latest.set(branchOf(id), others.at(-1)!);
    }
  }
  linkConversations(calls);
  // The sort is stable, which keeps tools after the call whose id they share.
  return [...calls, ...calls.flatMap(toolUseAfter), ...others].sort((a, b) =>
    compareIds(a.id, b.id),
  );
}

function advance(call: ModelCall, { finish }: RecordedEffect, end: number): void {
  const { result, fault, charges = [] } = finish?.outcome ?? {};
  call.end = end;
  call.charges.push(...charges);
  let outcome = objectIn(result);
  if (call.streamed !== undefined) {
    const content = objectsIn(outcome.chunks).filter(({ tag }) => tag === "ContentDelta");
    call.streamed += content.map((chunk) => textIn(payloadOf(chunk))).join("");
    outcome = objectIn(outcome.result);
  }
  if (outcome.tag === "Ok") call.reply = objectIn(payloadOf(outcome));
  if (outcome.tag === "Err") call.error = objectIn(payloadOf(outcome));
  if (fault) call.error = { ...fault };
}

/** The messages that some requests start with. */
interface Start {
  /** By the text of the next message. */
  readonly longer: Map<string, Start>;
  /** By branch: the latest call whose request had just these. */
  readonly calls: Map<string, ModelCall>;
}

function linkConversations(calls: readonly ModelCall[]): void {
  const root: Start = { longer: new Map(), calls: new Map() };
  // Most messages are the same object in many requests.
  const texts = new Map<StoredObject, string>();
  for (const call of calls) {
    const messages = objectsIn(call.request.messages);
    const branch = branchOf(call.id);
    let start = root;
    let shared = 0;
    for (const [index, message] of messages.entries()) {
      const earlier = start.calls.get(branch) ?? start.calls.values().next().value;
      if (earlier) [call.earlier, shared] = [earlier, index];
      if (!texts.has(message)) texts.set(message, JSON.stringify(message));
      const text = texts.get(message)!;
      if (!start.longer.has(text)) start.longer.set(text, { longer: new Map(), calls: new Map() });
      start = start.longer.get(text)!;
    }
    if (start !== root) start.calls.set(branch, call);
    if (call.earlier) call.earlier.next ??= call;
    const added = messages.slice(shared);
    call.added = call.earlier && repeatsReply(added[0], call.earlier) ? added.slice(1) : added;
  }
}

function repeatsReply(message: StoredObject | undefined, { reply }: ModelCall): boolean {
  if (!reply || message?.role !== "assistant") return false;
  const gist = ({ content, tool_calls }: StoredObject): string =>
    JSON.stringify([content, tool_calls ?? []]);
  return gist(message) === gist(objectIn(reply.message));
}

function toolUseAfter(call: ModelCall): ToolUse[] {
  if (objectsIn(call.reply?.tool_calls).length === 0) return [];
  return [
    {
      kind: "tools",
      id: call.id,
      start: call.end,
      end: Math.max(call.end, call.next?.start ?? 0),
      call,
    },
  ];
}

// Reads a journal's values, which leave defaults out and may have been edited, without ever failing.

type Field = Stored | undefined;

export function objectIn(value: Field): StoredObject {
  return isStoredObject(value) ? value : {};
}

export function objectsIn(value: Field): StoredObject[] {
  return Array.isArray(value) ? value.filter(isStoredObject) : [];
}

export function textIn(value: Field): string {
  return typeof value === "string" ? value : "";
}

export function numberIn(value: unknown): number {
  return typeof value === "number" ? value : 0;
}

/** The first field of `{tag, values}`. */
export function payloadOf(variant: Field): Field {
  const { values } = objectIn(variant);
  return Array.isArray(values) ? values[0] : undefined;
}
