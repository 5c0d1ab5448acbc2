/** The left half of the page: a row for each step, with a bar on a shared time axis. */
import { branchOf } from "../../journal/ids.js";
import { answeredBy, cost, duration, embedded, operationName, tokens, triesOf } from "./figures.js";
import { markup, type Markup } from "./markup.js";
import { objectIn, objectsIn, textIn, type ModelCall, type TimelineStep } from "./steps.js";

/** A longer time in which nothing happened, as before a resume, is drawn this long. */
const MAX_IDLE_MS = 5_000;
const MAX_INDENT = 6;

class Axis {
  readonly length: number;
  readonly isShortened: boolean;
  private readonly offsets = new Map<TimelineStep, number>();

  constructor(steps: readonly TimelineStep[]) {
    const inTime = steps.toSorted((a, b) => a.start - b.start);
    const first = inTime[0]?.start ?? 0;
    let origin = first;
    let reached = first;
    for (const step of inTime) {
      origin += Math.max(0, step.start - reached - MAX_IDLE_MS);
      reached = Math.max(reached, step.end);
      this.offsets.set(step, step.start - origin);
    }
    this.length = Math.max(1, reached - origin);
    this.isShortened = origin !== first;
  }

  /** `from` counts from the step's start. */
  bar(step: TimelineStep, kind: string, from: number, ms: number): Markup {
    const percent = (time: number): string => ((100 * time) / this.length).toFixed(2);
    return markup`<i class="${kind}" style="left:${percent(this.offsets.get(step)! + from)}%;width:${percent(ms)}%"></i>`;
  }
}

export function anchorOf(step: TimelineStep): string {
  if (step.kind === "effects") return `effect-${step.id}`;
  return step.kind === "call" ? `call-${step.number}` : `reply-${step.call.number}`;
}

export function timeline(steps: readonly TimelineStep[]): Markup {
  const axis = new Axis(steps);
  const rows = steps.map((step, index) => [
    branchOf(step.id) !== branchOf(steps[index - 1]?.id ?? "") && branchHeading(step),
    row(step, axis),
  ]);
  const scale = `${duration(axis.length)}${axis.isShortened ? ", with idle time shortened" : ""}`;
  return markup`<div class="row head"><span>Step</span><span class="scale">${scale}</span><span>Time</span><span>Tokens</span><span>Cost</span></div>${rows}`;
}

function indentOf({ id }: TimelineStep): number {
  return Math.min(MAX_INDENT, (id.split(".").length - 1) / 2);
}

function branchHeading(step: TimelineStep): Markup {
  const numbers = step.id
    .split(".")
    .filter((_part, index) => index % 2 === 1)
    .map((index) => Number(index) + 1);
  const title = numbers.length > 0 ? `branch ${numbers.join(".")}` : "after the branches";
  return markup`<div class="branch" style="--indent:${indentOf(step)}">${title}</div>`;
}

function row(step: TimelineStep, axis: Axis): Markup {
  const ms = step.end - step.start;
  const charges = step.kind === "call" ? step.charges : [];
  const failed = hasFailed(step);
  const isTroubled = failed || (step.kind === "call" && triesOf(step).length > 1);
  const bars = [
    axis.bar(step, failed ? "failed" : step.kind, 0, ms),
    step.kind === "call" && failedTries(step, axis),
  ];
  return markup`<a class="row ${step.kind}${isTroubled && " trouble"}" href="#${anchorOf(step)}" style="--indent:${indentOf(step)}"><span class="label">${label(step)}</span><span class="track">${bars}</span><span>${duration(ms)}</span><span>${tokens(charges)}</span><span>${charges.length > 0 && cost(charges)}</span></a>`;
}

function hasFailed(step: TimelineStep): boolean {
  switch (step.kind) {
    case "call":
      return !step.reply;
    case "tools":
      return step.call.next?.added.some(({ is_error }) => is_error === true) ?? false;
    case "effects":
      return step.effects.some(
        ({ finish }) =>
          !finish || finish.outcome.fault || objectIn(finish.outcome.result).tag === "Err",
      );
  }
}

/** The waits between tries are not recorded, so the rest of the call's time is shared out among them. */
function failedTries(call: ModelCall, axis: Axis): Markup[] {
  const tries = triesOf(call);
  const working = tries.reduce((sum, { ms = 0 }) => sum + ms, 0);
  const wait = Math.max(0, call.end - call.start - working) / Math.max(1, tries.length - 1);
  let from = 0;
  return tries.slice(0, -1).flatMap(({ ms }) => {
    if (ms === undefined) return [];
    const bars = [axis.bar(call, "waiting", from + ms, wait), axis.bar(call, "failed", from, ms)];
    from += ms + wait;
    return bars;
  });
}

function label(step: TimelineStep): Markup {
  if (step.kind === "tools") {
    return markup`${objectsIn(step.call.reply?.tool_calls)
      .map(({ name }) => textIn(name))
      .join(", ")}`;
  }
  if (step.kind === "effects") {
    const { length } = step.effects;
    return markup`${operationName(step.effects[0]!.op)}${length > 1 && ` × ${length}`}`;
  }
  const marks = [...new Set(triesOf(step).flatMap(({ after }) => after ?? []))];
  const outcome = step.error ? textIn(step.error.code) : !step.reply && "unfinished";
  return markup`<b>${step.number}</b>${marks.map((mark) => markup`<em>${mark}</em>`)}${outcome && markup`<em class="bad">${outcome}</em>`}${embedded(step) && "embed: "}${answeredBy(step)}`;
}
