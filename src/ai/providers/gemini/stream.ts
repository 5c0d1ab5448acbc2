import { asArray, asObject, asText, isObject, type JsonObject } from "../../../data/json/read.js";
import { writeJson } from "../../../data/json/write.js";
import { AIError } from "../../model/error.js";
import type { Reply, StreamChunk } from "../../model/reply.js";
import type { CodecContext, StreamReader } from "../protocol/codec.js";
import { replyText } from "../protocol/decoding.js";
import { blockReasonOf, decodeGemini, isTextField } from "./decode.js";

type Fields = Record<string, unknown>;

/** Each event is a reply with the next parts. Puts together the one reply that they amount to. */
export class CandidateReader implements StreamReader {
  private readonly body: Fields = {};
  private readonly candidate: Fields = {};
  private readonly parts: Fields[] = [];
  /** By their JSON, because an event may repeat earlier ones. */
  private readonly lists = new Map<string, Map<string, unknown>>();
  private searchEntryPoint: unknown;
  private openCall: { readonly part: Fields; readonly args: Fields } | undefined;
  private hasOthers = false;

  constructor(private readonly context: CodecContext) {}

  read(event: JsonObject): StreamChunk[] {
    const { body } = this;
    body.modelVersion ??= event.modelVersion;
    body.responseId ??= event.responseId;
    if (blockReasonOf(event)) body.promptFeedback = event.promptFeedback;

    const candidates = asArray(event.candidates).map(asObject);
    this.hasOthers ||= candidates.some(({ index }) => index);
    const candidate = candidates.find(({ index }) => !index);
    if (!candidate) return [];
    const reason = asText(candidate.finishReason);
    if (reason && reason !== "FINISH_REASON_UNSPECIFIED") {
      this.candidate.finishReason = reason;
      this.candidate.finishMessage = candidate.finishMessage;
    }
    if (candidate.groundingMetadata ?? candidate.citationMetadata ?? candidate.urlContextMetadata) {
      this.addSources(candidate);
    }
    return asArray(asObject(candidate.content).parts).flatMap((part) => this.add(asObject(part)));
  }

  /** The protocol has no last event, so a reason is all that shows a reply to be whole. */
  end(): Reply | undefined {
    const { body, candidate, parts, openCall, searchEntryPoint } = this;
    if (!candidate.finishReason && !body.promptFeedback) return undefined;
    if (openCall && candidate.finishReason !== "STOP") {
      // Without arguments, it is left out as a call that was cut off.
      openCall.part.functionCall = { ...asObject(openCall.part.functionCall), args: "" };
    }
    const list = (name: string): unknown[] => [...(this.lists.get(name)?.values() ?? [])];
    const whole = {
      ...candidate,
      content: { parts },
      groundingMetadata: {
        groundingChunks: list("chunks"),
        webSearchQueries: list("queries"),
        searchEntryPoint,
      },
      citationMetadata: { citations: list("citations") },
      urlContextMetadata: { urlMetadata: list("urls") },
    };
    return decodeGemini(
      { ...body, candidates: this.hasOthers ? [whole, {}] : [whole] },
      this.context,
    );
  }

  private add(part: JsonObject): StreamChunk[] {
    if (isObject(part.functionCall)) {
      this.addCall(part, part.functionCall);
      return [];
    }
    const last = this.parts.at(-1);
    const isThought = part.thought === true;
    const text = replyText(part.text);
    // A signature ends the run of text that it is on.
    const continues =
      last !== undefined &&
      !last.thoughtSignature &&
      (last.thought === true) === isThought &&
      [last, part].every((each) => Object.keys(each).every(isTextField));
    if (continues) {
      last.text = (asText(last.text) ?? "") + text;
      last.thoughtSignature = part.thoughtSignature;
    } else {
      this.parts.push({ ...part });
    }
    return text === "" ? [] : [{ type: isThought ? "thinking" : "content", text }];
  }

  private addCall(part: JsonObject, call: JsonObject): void {
    if (call.name) {
      const args = Object.assign(emptyArguments(), asObject(call.args));
      const isWhole = !call.willContinue && !call.partialArgs;
      this.openCall = { part: { ...part, functionCall: isWhole ? call : { ...call, args } }, args };
      this.parts.push(this.openCall.part);
    }
    if (!this.openCall) {
      // An empty fragment only closes a call. Anything more is a call without a name.
      if (call.args ?? call.partialArgs) this.parts.push({ ...part });
      return;
    }
    addPartialArguments(this.openCall.args, call);
    this.openCall.part.thoughtSignature ??= part.thoughtSignature;
    const goesOn = [call, ...asArray(call.partialArgs)].some((each) => asObject(each).willContinue);
    if (!goesOn) this.openCall = undefined;
  }

  private addSources(candidate: JsonObject): void {
    const grounding = asObject(candidate.groundingMetadata);
    const recited = asObject(candidate.citationMetadata);
    this.searchEntryPoint = grounding.searchEntryPoint ?? this.searchEntryPoint;
    const found = {
      chunks: grounding.groundingChunks,
      queries: grounding.webSearchQueries,
      citations: recited.citationSources ?? recited.citations,
      urls: asObject(candidate.urlContextMetadata).urlMetadata,
    };
    for (const [name, items] of Object.entries(found)) {
      const list = this.lists.get(name) ?? new Map<string, unknown>();
      for (const item of asArray(items)) list.set(writeJson(item), item);
      this.lists.set(name, list);
    }
  }
}

/** A gateway that drops `alt=sse` from the address gives the events as one JSON array. */
export function decodeEvents(events: readonly unknown[], context: CodecContext): Reply | undefined {
  const reader = new CandidateReader(context);
  for (const event of events) reader.read(asObject(event));
  return reader.end();
}

type Container = Record<string | number, unknown>;

const PATH_STEP = /\.([^.[]+)|\[(\d+)\]|\['((?:[^'\\]|\\.)*)'\]|\["((?:[^"\\]|\\.)*)"\]/gy;

/** Adds a fragment of a call, as Vertex AI streams them, to the arguments so far. */
function addPartialArguments(args: Container, fragment: JsonObject): void {
  for (const partial of asArray(fragment.partialArgs).map(asObject)) {
    const path = asText(partial.jsonPath) ?? "";
    const keys = keysOf(path);
    let container = args;
    keys.forEach((key, index) => {
      if (Array.isArray(container) && !(typeof key === "number" && key <= container.length)) {
        throw malformed(path);
      }
      const next = keys[index + 1];
      if (next === undefined) {
        container[key] = valueOf(partial, container[key]);
        return;
      }
      container[key] ??= typeof next === "number" ? [] : emptyArguments();
      if (typeof container[key] !== "object") throw malformed(path);
      container = container[key] as Container;
    });
  }
}

/** Without a prototype, so that `__proto__` is an ordinary name. */
function emptyArguments(): Container {
  return Object.create(null) as Container;
}

function keysOf(path: string): (string | number)[] {
  const steps = [...path.slice(1).matchAll(PATH_STEP)];
  if (steps.length === 0 || `$${steps.map(([step]) => step).join("")}` !== path) {
    throw malformed(path);
  }
  return steps.map(([, name, index, single, double]) =>
    index ? Number(index) : (name ?? (single ?? double)!.replace(/\\(.)/g, "$1")),
  );
}

function valueOf({ stringValue, numberValue, boolValue }: JsonObject, earlier: unknown): unknown {
  if (typeof stringValue !== "string") return numberValue ?? boolValue ?? earlier ?? null;
  return typeof earlier === "string" ? earlier + stringValue : stringValue;
}

function malformed(path: string): AIError {
  return new AIError("Internal", `the model streamed an argument to the unusable path ${path}`);
}
