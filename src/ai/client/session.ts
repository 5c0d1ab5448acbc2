import type { Repair } from "../../data/json/tree.js";
import type { AIMode } from "../../support/ai-mode.js";
import { Fault, hostFault } from "../../support/fault.js";
import { meterWithoutRun, Work, type WorkMeter } from "../../support/work.js";
import { Budget, type AILimits } from "../call/budget.js";
import { Call } from "../call/call.js";
import { embedInBatches } from "../call/embed.js";
import type { RunScope } from "../call/scope.js";
import { DEFAULT_RETRIES } from "../call/tries.js";
import type { Backend, BackendConnection } from "../model/backend.js";
import type { AIEvent, CallContent, CallListener } from "../model/events.js";
import { collectSamplers, profileProblem, type SamplingProfiles } from "../model/options.js";
import { candidatesOf, followAliases, type RoutingConfig } from "../model/policy.js";
import type { CallResult, ChunkListener, Reply } from "../model/reply.js";
import type { EmbedInput, Message, Request } from "../model/request.js";
import { Ledger, type Charge, type Usage } from "../model/usage.js";
import { unknownPrice } from "../routing/filters.js";
import { Planner, type AIOptions, type PlannerContext } from "../routing/planner.js";
import { jsonAnswer } from "../schema/answer.js";
import type { Validators } from "../schema/validators.js";

export interface SessionOptions extends AIOptions {
  readonly limits?: AILimits;
  /** An account that other runs draw on too, in place of `limits`. */
  readonly budget?: Budget;
  readonly signal?: AbortSignal;
  /** If it throws, the call rejects with a `HostError` fault. */
  readonly onEvent?: (event: AIEvent) => void;
  /** In place of the client's. */
  readonly warn?: (message: string) => void;
}

export interface CallOptions {
  readonly mode: AIMode;
  /** Aborts this call alone. */
  readonly signal?: AbortSignal;
  /** Is charged for the reply while it is read, and shares out the time. Its faults end the call. */
  readonly meter?: WorkMeter;
  /** If it throws, the call rejects with what it threw. */
  readonly onChunk?: ChunkListener;
  /** Told what each request cost, before the call ends, however it ends. */
  readonly onCharge?: (charge: Charge) => void;
  /** Goes after the run's system prompt, and before the messages. */
  readonly system?: string;
  /** A sampling profile, in place of the run's. */
  readonly profile?: string;
  /** For a caller that reads only the text, which cannot show that it was cut off. */
  readonly warnsIfIncomplete?: boolean;
  /** What the caller had to leave out of the request. */
  readonly warnings?: readonly string[];
}

type Metering = Pick<CallOptions, "meter" | "signal">;

/** What the sessions of one client share. */
export interface ClientContext extends PlannerContext {
  readonly validators: Validators;
  readonly defaultModel?: string;
  readonly profiles: SamplingProfiles;
  /** Aborts when the client closes. */
  readonly closed: AbortSignal;
  readonly warn: (message: string) => void;
  readonly listener?: CallListener;
}

const MAX_REMEMBERED_WARNINGS = 1000;
const REMEMBERED_WARNING_LENGTH = 1000;

/** The model calls of one run. Each rejects with an `AIError`, or with an aborted signal's reason. */
export class AISession {
  private readonly run: RunScope;
  private readonly connections = new Map<Backend, BackendConnection>();
  private readonly warned = new Set<string>();
  private callCount = 0;

  constructor(
    private readonly client: ClientContext,
    private readonly options: SessionOptions,
  ) {
    requireWhole("retries", options.retries, 0);
    requireWhole("maxTokens", options.maxTokens, 1);
    const problem = profileProblem(client.profiles, options.sampling);
    if (problem) throw new Fault("HostError", problem);
    this.run = {
      planner: new Planner(client, options, options.model || client.defaultModel || ""),
      health: client.health,
      validators: client.validators,
      budget: options.budget ?? new Budget(options.limits),
      ledger: new Ledger(),
      inFlight: new Set(),
      retries: options.retries ?? DEFAULT_RETRIES,
      profiles: client.profiles,
      sampling: collectSamplers((name) => options[name]),
      refusedJson: new Set(),
      concurrency: (backend) => concurrencyOf(client.routing, backend),
      connection: (backend) => this.connection(backend),
      emit: (event, call) => this.emit(event, call),
    };
  }

  /** This run's own, even if its budget is shared. */
  get usage(): Usage {
    return this.run.ledger.total.plus(this.run.inFlight).usage;
  }

  /** Whether a call, of any run, is waiting for budget or a slot that this run's calls may hold. */
  get keepsOthersWaiting(): boolean {
    const { budget, health } = this.run;
    const backends = [...this.connections.keys()];
    return budget.hasWaiters || backends.some((each) => health.of(each).slots.waiting > 0);
  }

  /** Why a call that names no model would be refused under the cost limit, if it would. */
  get priceProblem(): string | undefined {
    const { planner, budget } = this.run;
    const choice = planner.defaultChoice;
    return budget.limitsCost && "named" in choice ? unknownPrice(choice.named)?.message : undefined;
  }

  /** Why such a call would be refused, for that reason or for the model's name. */
  get defaultModelProblem(): string | undefined {
    const choice = this.run.planner.defaultChoice;
    return choice instanceof Error ? choice.message : this.priceProblem;
  }

  /** Counts what an earlier run spent on a call, in this run's usage and against its budget. */
  book(charges: readonly Charge[]): void {
    this.run.budget.book(charges);
    for (const charge of charges) this.run.ledger.add(charge);
  }

  generate(request: Request, options: CallOptions): Promise<CallResult> {
    return this.working(options, (work) =>
      request.embed
        ? this.embed(request, request.embed, options, work)
        : this.takeTurn(request, options, work),
    );
  }

  private async working<Result>(
    options: Metering,
    task: (work: Work) => Promise<Result>,
  ): Promise<Result> {
    const signals = this.signalsOf(options);
    const work = new Work(options.meter ?? meterWithoutRun(), () => {
      for (const signal of signals) signal.throwIfAborted();
    });
    try {
      return await task(work);
    } finally {
      work.end();
    }
  }

  private takeTurn(request: Request, options: CallOptions, work: Work): Promise<CallResult> {
    const defaults = this.options;
    const preamble: Message[] = [];
    for (const content of [defaults.system, options.system]) {
      if (content) preamble.push({ role: "system", content });
    }
    const { maxTokens = defaults.maxTokens, reasoningEffort = defaults.reasoningEffort } = request;
    const isComplete =
      maxTokens === request.maxTokens && reasoningEffort === request.reasoningEffort;
    const complete = isComplete ? request : { ...request, maxTokens, reasoningEffort };
    return new Call(this.run, complete, {
      ...options,
      mode: options.mode === "fixed" && defaults.allowRouting ? "routeable" : options.mode,
      id: ++this.callCount,
      preamble,
      profile: options.profile ?? defaults.sampling,
      signals: this.signalsOf(options),
      work,
    }).result();
  }

  /** Reads an answer that came from no provider as a call would. Throws `SchemaValidation`. */
  conform(
    answer: Pick<Reply, "text" | "finishReason">,
    { schema, repairs }: NonNullable<Request["json"]>,
    options: Metering,
  ): Promise<string> {
    const identity = { callId: 0, provider: "", model: "" };
    const onRepair = (repair: Repair): void =>
      this.emit({ type: "ai.repair", repair, ...identity });
    const { validators } = this.client;
    return this.working(options, async (work) => {
      const validator = schema === undefined ? undefined : await validators.of(schema, work);
      const reading = { provider: "", validator, onRepair: repairs ? onRepair : undefined };
      return work.drive(jsonAnswer(answer, reading, work));
    });
  }

  /** Another model's vectors would not compare, so the call is fixed whatever its caller is. */
  private embed(
    request: Request,
    input: EmbedInput,
    options: CallOptions,
    work: Work,
  ): Promise<CallResult> {
    const { system, onCharge } = options;
    const setup = {
      mode: options.mode === "routeable" ? ("fixed" as const) : options.mode,
      signals: this.signalsOf(options),
      preamble: [],
      onCharge,
      work,
    };
    // The run's prompt and samplers are for turns. The call's own prompt is there to be refused.
    const messages: Request["messages"] = system
      ? [{ role: "system", content: system }]
      : request.messages;
    return embedInBatches({ ...request, messages }, input, this.run.planner, (batch) =>
      new Call(this.run, batch, { ...setup, id: ++this.callCount }).result(),
    );
  }

  private signalsOf({ signal }: Metering): AbortSignal[] {
    return [signal, this.options.signal, this.client.closed].filter((each) => !!each);
  }

  private connection(backend: Backend): BackendConnection {
    const connection =
      this.connections.get(backend) ?? backend.connect({ hostModels: this.hostModels() });
    this.connections.set(backend, connection);
    return connection;
  }

  /** Every name that the host or the manifest wrote. The first two are the defaults. */
  private hostModels(): string[] {
    const { options, client } = this;
    const { aliases, routes } = client.routing;
    const [first = "", second = ""] = [options.model, client.defaultModel].filter(Boolean);
    return [
      ...[first, second].map((name) => followAliases(name, aliases)),
      ...(aliases?.values() ?? []),
      ...(options.routing?.fallback || []),
      ...Array.from(routes?.values() ?? []).flatMap(candidatesOf),
    ];
  }

  /** A warning may quote the script, so only so many are remembered, and only by their start. */
  private warnOnce(message: string): void {
    // Unlike a slice, a copy doesn't keep the whole message alive.
    const key = [...message.slice(0, REMEMBERED_WARNING_LENGTH)].join("");
    if (this.warned.has(key)) return;
    if (this.warned.size === MAX_REMEMBERED_WARNINGS) this.warned.clear();
    this.warned.add(key);
    (this.options.warn ?? this.client.warn)(message);
  }

  private emit(event: AIEvent, call?: CallContent): void {
    try {
      if (event.type === "ai.warning") this.warnOnce(event.message);
      if (call) this.client.listener?.(event, call);
      this.options.onEvent?.(event);
    } catch (cause) {
      throw cause instanceof Fault ? cause : hostFault("the event listener", cause);
    }
  }
}

function concurrencyOf({ concurrency }: RoutingConfig, { name, aliases }: Backend): number {
  if (!concurrency?.size) return Infinity;
  return Math.min(...[name, ...(aliases ?? [])].map((each) => concurrency.get(each) ?? Infinity));
}

function requireWhole(name: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw new RangeError(`\`${name}\` must be a whole number, ${least} or more; it is ${value}`);
}
