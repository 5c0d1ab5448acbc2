/**
 * A journal as one HTML page. It has no script, and its policy lets it load nothing, so a model's
 * text could do nothing there even if it were not escaped.
 */
import { usageOf, type Charge } from "../../ai/index.js";
import type { Recording } from "../../journal/recording.js";
import { count } from "../../support/words.js";
import { details } from "./conversations.js";
import { numberIn, textIn } from "./fields.js";
import { amount, cost, duration, modelName, tokenCount, tokens, triesOf } from "./figures.js";
import { markup, type Markup } from "./markup.js";
import { stepsOf, type Step } from "./steps.js";
import { STYLE } from "./style.js";
import { timeline } from "./timeline.js";

/** How every page starts, which tells one from a file that must not be replaced. */
export const PAGE_START =
  '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="generator" content="aifx view">';

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
const ENDINGS = {
  done: "finished",
  exited: "exited",
  failed: "failed",
  interrupted: "was interrupted",
};

export function renderPage(recording: Recording): string {
  const steps = stepsOf(recording);
  const title = recording.header ? textIn(recording.header.script) : "An empty journal";
  const rest = markup`<meta name="viewport" content="width=device-width"><meta http-equiv="Content-Security-Policy" content="${POLICY}"><title>${title}</title><style>${STYLE}</style></head>
<body>${heading(title, recording, steps)}<main><nav aria-label="Timeline">${timeline(steps)}</nav><div id="details">${details(steps)}</div></main></body></html>`;
  return `${PAGE_START}${rest.text}\n`;
}

function heading(
  title: string,
  { header, ending, wasted, effects }: Recording,
  steps: readonly Step[],
): Markup {
  const calls = steps.filter((step) => step.kind === "call");
  const charges = [
    ...[...effects.values()].flatMap(({ finish }) => finish?.outcome.charges ?? []),
    ...wasted,
  ];
  const usage = usageOf(charges);
  const tries = calls.flatMap(triesOf);
  const first = steps.reduce((least, { start }) => Math.min(least, start), Infinity);
  const last = steps.reduce((most, { end }) => Math.max(most, end), -Infinity);
  const figures = {
    Time: duration(Math.max(0, last - first)),
    Calls: amount(calls.length),
    Failed: amount(calls.filter(({ error }) => error).length),
    Retries: amount(tries.filter(({ after }) => after === "retry").length),
    Fallbacks: amount(tries.filter(({ after }) => after === "fallback").length),
    "Tokens in": tokenCount(usage, "inputTokens"),
    "From cache": `${Math.round(100 * usage.cacheHitRate)}%`,
    "Tokens out": tokenCount(usage, "outputTokens"),
    Cost: cost(charges),
  };
  const began = new Date(numberIn(header?.at) || NaN).toJSON()?.replace(/T(.{8}).*/, " $1 UTC");
  const outcome = ending ? ENDINGS[ending.status] : "was killed, or is still running";
  return markup`<header>${[
    markup`<h1>${title} <small>${[began, `the run ${outcome}`].filter(Boolean).join(" · ")}</small></h1>`,
    ending?.fault && markup`<p class="bad text">${ending.fault.code}: ${ending.fault.message}</p>`,
    markup`<dl>${Object.entries(figures).map(([name, value]) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`,
    wasted.length > 0 && markup`<small>${wastedText(wasted)}</small>`,
    charges.length > 0 && byModel(charges),
    markup`<div><label><input type="checkbox" id="calls-only"> Only calls and tools</label><label><input type="checkbox" id="trouble-only"> Only failures, retries and fallbacks</label></div>`,
  ]}</header>`;
}

/** Why the totals are more than the timeline's rows add up to. */
function wastedText(wasted: readonly Charge[]): string {
  return `Tokens and cost include ${count(wasted.length, "request")} (${cost(wasted)}) of calls that were cut off, or done again on resuming.`;
}

function byModel(charges: readonly Charge[]): Markup {
  const groups = new Map<string, Charge[]>();
  for (const charge of charges) {
    const name = modelName(charge);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)!.push(charge);
  }
  const rows = [...groups].map(
    ([name, own]) =>
      markup`<tr><td>${name}</td><td>${amount(own.length)}</td><td>${tokens(own)}</td><td>${cost(own)}</td></tr>`,
  );
  return markup`<details><summary>By model</summary><table><tr><th>Model</th><th>Requests</th><th>Tokens</th><th>Cost</th></tr>${rows}</table></details>`;
}
