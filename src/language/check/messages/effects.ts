import type { Label } from "../../../support/diagnostic.js";
import { formatPlace, type Span } from "../../../support/source.js";
import { AI_MODES } from "../../../support/standard-effects.js";
import { didYouMean, listNames } from "../../../support/words.js";
import type { EffectEntry, Name } from "../../syntax/ast.js";
import { showEffect } from "../show-type.js";
import type { EffectViolation } from "../solve/solver.js";
import type { CallSite, Effect, EffectOwner, EffectSet, InclusionReason } from "../types.js";
import type { Mistake } from "./mismatch.js";

/** One diagnostic for each effect that a function lacks, however many of its calls need it. */
export function* describeViolations(violations: readonly EffectViolation[]): Generator<Mistake> {
  const byPlace = new Map<Span, Map<string, EffectViolation>>();
  for (const violation of violations) {
    const { reason } = violation.inclusion;
    const place = reason.kind === "call" ? reason.caller.span : reason.span;
    const byEffect = byPlace.get(place) ?? new Map<string, EffectViolation>();
    const effect = showEffect(violation.use.member);
    if (!byEffect.has(effect)) byEffect.set(effect, violation);
    byPlace.set(place, byEffect);
  }
  // One at a time, as only the first few may be wanted.
  for (const byEffect of byPlace.values()) {
    const lacking = [...byEffect.keys()];
    for (const violation of byEffect.values()) yield describe(violation, lacking);
  }
}

function describe(violation: EffectViolation, allLacking: readonly string[]): Mistake {
  const { reason, target } = violation.inclusion;
  const { member, call } = violation.use;
  const effect = showEffect(member);
  const span = reason.kind === "call" ? reason.call.span : reason.span;
  const related: Label[] = [];
  if (call && call.span !== span) {
    related.push({ span: call.span, message: `\`${effect}\` is used here` });
  }
  const clash = member.kind === "effect" && target.effects.find(({ name }) => name === member.name);

  if (reason.kind !== "call") {
    const wording = describeValue(reason, effect, target, related);
    return { ...wording, code: clash ? "effect-mode" : "effect-missing" };
  }
  const row = rowWith(reason.caller, allLacking);
  const wording = clash
    ? describeMode(reason.call, reason.caller, member, clash, row, related)
    : describeMissing(reason.call, reason.caller, effect, row, related);
  return reason.caller.kind.endsWith("function") ? { ...wording, effectRow: row } : wording;
}

/** The owner's effect row with `lacking` added, ready to paste. */
function rowWith(owner: EffectOwner, lacking: readonly string[]): string {
  const modes = lacking.filter((effect) => /^AI\b/.test(effect)).sort();
  const ai = modes.find((mode) => mode.includes("routeable")) ?? modes[0];
  const written = owner.written.map((entry) => (ai ? entry.replace(/^AI\b(\[.*?\])?/, ai) : entry));
  const needsAI = ai !== undefined && !written.some((entry) => entry.startsWith(ai));
  const added = lacking.filter((effect) => !modes.includes(effect) || (needsAI && effect === ai));
  return `! {${[...written, ...added].join(", ")}}`;
}

function calleeOf(call: CallSite): string {
  return call.callee === undefined ? "this call" : `\`${call.callee}\``;
}

function describeMissing(
  call: CallSite,
  owner: EffectOwner,
  effect: string,
  row: string,
  related: readonly Label[],
): Mistake {
  const base = { code: "effect-missing", span: call.span, label: `needs \`${effect}\``, related };
  if (owner.kind === "constant" || owner.kind === "contract") {
    return {
      ...base,
      message: `${owner.title} must be pure, but ${calleeOf(call)} needs \`${effect}\``,
      help: `make the call in a function that is declared with \`${row}\``,
    };
  }
  const declared = owner.written.length > 0 ? `\`${effect}\` is not listed` : "declares no effects";
  const unmark = owner.kind === "pure-function" ? "remove `pure` and " : "";
  const grouping =
    owner.returnsFunction && owner.written.length === 0
      ? `\nPut the result type in parentheses, or the \`!\` belongs to it: \`-> ((a) -> b) ${row}\`.`
      : "";
  return {
    ...base,
    message: `${owner.title} doesn't declare \`${effect}\`, which ${calleeOf(call)} needs`,
    related: [{ span: owner.span, message: declared }, ...related],
    note: "a function may use only the effects in its signature.",
    help: `${unmark}declare ${owner.title} with \`${row}\` after its result type; its callers will need that too.${grouping}`,
  };
}

function describeMode(
  call: CallSite,
  owner: EffectOwner,
  needed: Effect,
  declared: Effect,
  row: string,
  related: readonly Label[],
): Mistake {
  const origin = needed.declaredAt ? ` (declared at ${formatPlace(needed.declaredAt)})` : "";
  const isPlain = owner.written.some((entry) => /^AI(?![[\w])/.test(entry));
  const declaration = {
    span: declared.declaredAt ?? owner.span,
    message: isPlain ? "plain `AI` means `AI[mode=fixed]`" : "the mode is declared here",
  };
  const base = {
    code: "effect-mode",
    span: call.span,
    label: `needs \`AI[mode=${needed.mode}]\`${origin}`,
    related: [declaration, ...related],
  };
  if (declared.mode === "replay-only") {
    return {
      ...base,
      message: `${owner.title} is declared replay-only, but ${calleeOf(call)} may reach a provider`,
      note: "a call has the mode of the innermost function that declares `AI`.",
      help: `make ${calleeOf(call)} replay-only too, or declare ${owner.title} with \`${row}\`.`,
    };
  }
  return {
    ...base,
    message: `${owner.title} is declared with a fixed model, but ${calleeOf(call)} may route`,
    note: "routing can change which model answers, so the signature has to allow it.",
    help:
      `to allow routing, declare ${owner.title} with \`${row}\`; its callers will need that too.\n` +
      "To keep the model fixed, call a function that needs only `AI`.",
  };
}

function describeValue(
  reason: Exclude<InclusionReason, { kind: "call" }>,
  effect: string,
  target: EffectSet,
  related: readonly Label[],
): Omit<Mistake, "code"> {
  const allowed = target.effects.map(showEffect);
  const limit = allowed.length > 0 ? `may use only ${listNames(allowed)}` : "must be pure";
  if (reason.kind === "ceiling") {
    return {
      span: reason.span,
      message: `the \`${reason.parameter}\` given to \`${reason.callee}\` ${limit}, but it uses \`${effect}\``,
      related: [...related, { span: reason.keptAt, message: "it is kept or called here" }],
      help: `to pass effects on, give \`${reason.parameter}\` and the type that holds it the same effect variable: \`! {e}\``,
    };
  }
  return {
    span: reason.span,
    message: `a function here ${limit}, but this one uses \`${effect}\``,
    related,
    note: "a function keeps its effects wherever it is stored; outside a parameter, no `!` means pure.",
    help: `add \`${effect}\` to the function type that is expected here: \`… -> … ! {${[
      ...allowed.filter((each) => !effect.startsWith(`${each}[`)),
      effect,
    ].join(", ")}}\``,
  };
}

export function effectListedTwice({ name, span }: EffectEntry): Mistake {
  const message = `\`${name.text}\` is listed twice`;
  const help = "keep one of them";
  return { code: "duplicate-effect", message, span, help };
}

export function limitInType(span: Span): Mistake {
  const message = "`@limit` does nothing in a type";
  const help = "put it in the signature of the function that is to be limited";
  return { code: "ignored-limit", message, span, help };
}

export function effectTakesNoOptions(name: Name, span: Span): Mistake {
  const message = `\`${name.text}\` takes no options`;
  const note = "only `AI` has a mode.";
  return { code: "effect-option", message, span, note };
}

export function unknownAIOption(key: Name): Mistake {
  const message = `\`AI\` takes one option, \`mode\`${key.text === "mode" ? ", once" : `, not \`${key.text}\``}`;
  const help = "write, for example, `AI[mode=routeable]`";
  return { code: "effect-option", message, span: key.span, help };
}

export function unknownMode(value: Name): Mistake {
  const message = `there is no mode \`${value.text}\``;
  const note = `the modes are ${listNames(AI_MODES)}.`;
  const help = didYouMean(value.text, AI_MODES);
  return { code: "effect-option", message, span: value.span, note, help };
}

export function unknownEffect(name: Name, known: readonly string[]): Mistake {
  const message = `nothing declares an effect \`${name.text}\`, so it can't be granted`;
  const note = `the effects are ${listNames(known)}.`;
  const help = didYouMean(name.text, known);
  return { code: "unknown-effect", message, span: name.span, note, help };
}

export function unenforcedBound({ text, span }: Name): Mistake {
  const message = text === "min" ? "`@min` is not checked" : `there is no bound \`@${text}\``;
  return { code: "effect-bound", message, span, help: "only `@limit=N` is enforced" };
}

export function effectVariableWithOptions({ name, span }: EffectEntry): Mistake {
  const message = `\`${name.text}\` is an effect variable, and takes no mode or limit`;
  return { code: "effect-variable", message, span };
}

export function miscasedEffect({ name, span }: EffectEntry, intended: string): Mistake {
  const message = `there is no effect \`${name.text}\``;
  return { code: "effect-variable", message, span, help: `write \`${intended}\`` };
}

export function undeclaredEffectVariable({ name, span }: EffectEntry): Mistake {
  const message = `the effect variable \`${name.text}\` is not declared`;
  const help = `list it after the name of the type: \`[${name.text}]\``;
  return { code: "effect-variable", message, span, help };
}

export function typeVariableAsEffects({ name, span }: EffectEntry): Mistake {
  const message = `\`${name.text}\` stands for a type here, so it can't stand for effects too`;
  return { code: "effect-variable", message, span };
}
