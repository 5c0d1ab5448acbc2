/**
 * One model call: it is planned, its candidates are tried, and the reply is held to the request.
 * Control goes one way, from here to `Tries` to `Send`. What they share is a `CallScope`.
 */
import type { Repair } from "../../data/json/tree.js";
import { interruptible } from "../../support/stop-signal.js";
import { withFields } from "../../support/with-fields.js";
import type { Work } from "../../support/work.js";
import { AIError } from "../model/error.js";
import type { CallResult, Reply } from "../model/reply.js";
import type { Message, Request } from "../model/request.js";
import { noAnswer } from "../routing/candidates.js";
import type { RoutingPlan } from "../routing/planner.js";
import { jsonAnswer } from "../schema/answer.js";
import { checkReply, isWhole } from "./check-reply.js";
import { checkEmbedRequest, checkRequest } from "./fit-request.js";
import type { RunScope } from "./run.js";
import { CallScope, type CallOptions } from "./scope.js";
import { Tries } from "./tries.js";

/** Asks for a turn, under the run's system prompt and defaults. */
export function takeTurn(
  run: RunScope,
  written: Request,
  options: CallOptions,
  work: Work,
): Promise<CallResult> {
  const defaults = run.options;
  const prompts = [defaults.system, options.system].flatMap((content): Message[] =>
    content ? [{ role: "system", content }] : [],
  );
  const request = withFields(written, {
    messages: prompts.length > 0 ? [...prompts, ...written.messages] : written.messages,
    maxTokens: written.maxTokens ?? defaults.maxTokens,
    reasoningEffort: written.reasoningEffort ?? defaults.reasoningEffort,
  });
  const isRouted = options.mode === "fixed" && defaults.allowRouting;
  const inMode: CallOptions = isRouted ? { ...options, mode: "routeable" } : options;
  return callModel(new CallScope(run, request, inMode, work), written);
}

/**
 * Rejects with an `AIError`, or with the reason of the signal that aborted. `written` has no system
 * prompt added, so that a mistake in a message is numbered as the caller knows it.
 */
export async function callModel(call: CallScope, written: Request): Promise<CallResult> {
  let result: CallResult;
  try {
    const plan = planOf(call, written);
    result = await answer(call, plan instanceof Promise ? await plan : plan);
    reportToolUse(call, result);
  } catch (thrown) {
    const error = thrown instanceof AIError ? call.attributed(thrown) : undefined;
    call.reportFailure(error);
    throw error ?? thrown;
  }
  call.reportEnd(result);
  return result;
}

/** A call that names its model starts in the same turn. Only a routed one waits for its plan. */
function planOf(call: CallScope, written: Request): RoutingPlan | Promise<RoutingPlan> {
  const { request, run, signals } = call;
  const { mode } = call.options;
  const choice = run.planner.choose(request, mode);
  if ("named" in choice) call.turnTo(choice.named);
  if (written.embed && "named" in choice) checkEmbedRequest(written, written.embed, choice.named);
  else checkRequest(written);

  const { limitsCost } = run.budget;
  const circumstances = { mode, signals, limitsCost, streams: call.output !== undefined };
  return "named" in choice
    ? run.planner.planNamed(choice.named, request, circumstances)
    : run.planner.planRouted(choice.policy, request, circumstances);
}

async function answer(call: CallScope, plan: RoutingPlan): Promise<CallResult> {
  const { request, options, run, output, work, warn } = call;
  if (plan.candidates.length === 0) throw noAnswer(plan.ruledOut);
  const tries = new Tries(call, plan);
  const first = tries.next;
  call.turnTo(first);
  call.reportStart(call.samplingFor(first));
  options.warnings?.forEach(warn);
  for (const { name, error } of plan.ruledOut) {
    // A wrong name or a missing price is a mistake. The other reasons are the policy at work.
    if (error.code !== "ProviderNotFound" && error.code !== "BudgetExhausted") continue;
    warn(`\`${name}\` is passed over: ${error.message}`);
  }

  const schema = request.json?.schema;
  const validator = schema === undefined ? undefined : await run.client.validators.of(schema, work);
  const { reply, candidate } = await tries.answer();
  if (run.budget.isOverspent) {
    warn("the run's limit has been passed: a provider counted more than was reserved");
  }
  checkReply(reply, request, warn);
  if (options.warnsIfIncomplete && !isWhole(reply)) {
    warn(`the model's answer is incomplete: its finish reason is \`${reply.finishReason}\``);
  }
  if (output) await interruptible(() => output.finish(reply), call.signals);
  const provider = candidate.backend.name;
  const usesTools = request.tools?.length && reply.finishReason === "tool_calls";
  const onRepair = (repair: Repair): void => call.emit({ type: "ai.repair", repair });
  const reading = { provider, validator, onRepair: request.json?.repairs ? onRepair : undefined };
  const isJson = request.json && !usesTools;
  return Object.assign(reply, {
    text: isJson ? await work.drive(jsonAnswer(reply, reading, work)) : reply.text,
    provider,
    model: reply.model ?? candidate.model,
    requestedModel: call.requestedModel,
    attempts: call.attempts,
  });
}

function reportToolUse(call: CallScope, { parts, toolCalls }: Reply): void {
  for (const part of parts) {
    if (part.type !== "serverToolCall") continue;
    call.emit({ type: "ai.tool_use", toolCallId: part.id, name: part.name, runsOn: "provider" });
  }
  for (const { id, name } of toolCalls) {
    call.emit({ type: "ai.tool_use", toolCallId: id, name, runsOn: "script" });
  }
}
