/** The right half of the page: each conversation, with every message shown once, and the other effects. */
import { traitsOf } from "../../effects/index.js";
import type { RecordedEffect } from "../../journal/recording.js";
import type { Stored, StoredObject } from "../../journal/stored.js";
import { count } from "../../support/words.js";
import { answeredBy, cost, duration, embedded, operationName, tokens, triesOf } from "./figures.js";
import type { Try } from "./figures.js";
import { markup, type Content, type Markup } from "./markup.js";
import { objectIn, objectsIn, payloadOf, textIn } from "./steps.js";
import type { ModelCall, OtherEffects, TimelineStep } from "./steps.js";
import { anchorOf } from "./timeline.js";

/** Formats that can hold no script and load nothing. */
const PICTURE = /^image\/(?:png|jpeg|gif|webp)$/;
const BASE64 = /^[\w+/=-]+$/;

export function details(steps: readonly TimelineStep[]): Markup {
  const openers = steps
    .filter((step) => step.kind === "call")
    .filter((call) => call.earlier?.next !== call);
  const others = steps.filter((step) => step.kind === "effects");
  let number = 0;
  const conversations = openers.map((call) => conversation(call, embedded(call) ? 0 : ++number));
  return markup`${conversations}${others.length > 0 && markup`<section><h2>Other effects</h2>${others.map(otherEffects)}</section>`}`;
}

function conversation(first: ModelCall, number: number): Markup {
  const calls: ModelCall[] = [];
  for (let call: ModelCall | undefined = first; call; call = call.next) calls.push(call);
  const { earlier } = first;
  const origin =
    earlier && markup`, after <a href="#${anchorOf(earlier)}">call ${earlier.number}</a>`;
  const title = embedded(first) ? "Embeddings" : `Conversation ${number}`;
  return markup`<section><h2>${title} <small>${count(calls.length, "call")}${origin}</small></h2>${calls.map(turn)}</section>`;
}

function turn(call: ModelCall): Markup {
  const { reply, error, streamed, charges, earlier } = call;
  const tries = triesOf(call);
  const figures = [
    duration(call.end - call.start),
    tokens(charges) && `${tokens(charges)} tokens`,
    cost(charges),
    textIn(reply?.finish_reason),
  ];
  const system = textIn(call.request.system);
  const settings = settingsOf(call);
  const texts = embedded(call);
  return markup`<article id="${anchorOf(call)}">${[
    markup`<h3>Call ${call.number}: ${answeredBy(call)} <small>${figures.filter(Boolean).join(" · ")}</small></h3>`,
    settings !== "{}" &&
      (!earlier || settings !== settingsOf(earlier)) &&
      folded("tools and settings", settings),
    system !== "" &&
      system !== textIn(earlier?.request.system) &&
      message({ role: "system", content: system }),
    call.added.map((each) => message(each, toolNamed(each, earlier))),
    texts && folded(count(texts.length, "text"), texts.map((text) => json(text)).join("\n")),
    tries.length > 1 && markup`<ol class="tries">${tries.map(attempt)}</ol>`,
    reply &&
      markup`<div id="reply-${call.number}">${texts ? vectors(reply) : message(objectIn(reply.message))}</div>`,
    !reply && Boolean(streamed) && message({ role: "assistant", content: streamed! }),
    error && markup`<p class="bad text">${errorText(error)}</p>`,
    Boolean(error?.raw) && folded("what the provider sent", textIn(error!.raw)),
    !reply && !error && markup`<p class="bad">The run stopped before this call had finished.</p>`,
  ]}</article>`;
}

function vectors({ embeddings }: StoredObject): string {
  const all = Array.isArray(embeddings) ? (embeddings as readonly Stored[]) : [];
  const [first] = all;
  return `${count(all.length, "vector")} of ${count(Array.isArray(first) ? first.length : 0, "dimension")}`;
}

/** The tool whose result a message is. */
function toolNamed({ tool_call_id }: StoredObject, earlier: ModelCall | undefined): string {
  const calls = objectsIn(earlier?.reply?.tool_calls);
  return textIn(calls.find(({ id }) => id === tool_call_id)?.name);
}

function settingsOf({ request }: ModelCall): string {
  const shownElsewhere = ["messages", "system", "embed", "warn_if_incomplete"];
  return json(
    Object.fromEntries(Object.entries(request).filter(([key]) => !shownElsewhere.includes(key))),
  );
}

function attempt({ model, ms, error, after }: Try): Markup {
  const outcome = error
    ? markup`<span class="bad">${errorText(error) || "failed"}</span>`
    : "answered";
  return markup`<li>${after && markup`<em>${after}</em>`}${model}${ms !== undefined && `, ${duration(ms)}`}: ${outcome}</li>`;
}

function errorText({ code, message }: StoredObject): string {
  return [textIn(code), textIn(message)].filter(Boolean).join(": ");
}

function message(written: StoredObject, toolName = ""): Markup {
  const role = textIn(written.role);
  const content = textIn(written.content);
  const images = objectsIn(written.images).map((image) => ({ tag: "Image", values: [image] }));
  const parts = [...objectsIn(written.parts), ...objectsIn(written.media), ...images];
  const calls = objectsIn(written.tool_calls).map(
    (call) =>
      markup`<p class="tool-call text"><b>${textIn(call.name)}</b> ${textIn(call.arguments)}</p>`,
  );
  const kind =
    written.is_error === true ? "error" : ["assistant", "tool"].find((each) => each === role);
  return markup`<div class="message ${kind}"><h4>${role}${written.is_error === true && " error"}</h4>${toolName !== "" && markup`<small>${toolName}</small>`}${parts.map(part)}${content !== "" && markup`<p class="text">${content}</p>`}${calls}</div>`;
}

function part(variant: StoredObject): Content {
  const fields = objectIn(payloadOf(variant));
  if (variant.tag === "Reasoning") return folded("reasoning", textIn(fields.text));
  const [mime, source] = [textIn(fields.mime), textIn(fields.source)];
  if (PICTURE.test(mime) && BASE64.test(source))
    return markup`<img alt="${mime}" src="data:${mime};base64,${source}">`;
  return folded(textIn(variant.tag), json(fields));
}

function otherEffects(step: OtherEffects): Markup {
  const { effects } = step;
  const { op } = effects[0]!;
  const { lineEnd } = traitsOf(op);
  const printed = (): string => effects.map(({ args }) => textIn(args[0]) + lineEnd).join("");
  return markup`<article id="${anchorOf(step)}"><h3>${operationName(op)}</h3><pre>${lineEnd !== undefined ? printed() : effects.map(effectText).join("\n")}</pre></article>`;
}

function effectText({ args, finish }: RecordedEffect): string {
  const { result = "()", fault } = finish?.outcome ?? {};
  const outcome = fault
    ? errorText({ ...fault })
    : result === "()"
      ? result
      : JSON.stringify(result);
  return `(${args.map((each) => JSON.stringify(each)).join(", ")}) → ${finish ? outcome : "unfinished"}`;
}

function folded(title: string, text: string): Markup {
  return markup`<details><summary>${title}</summary><pre>${text}</pre></details>`;
}

function json(value: Stored): string {
  return JSON.stringify(value, null, 2);
}
