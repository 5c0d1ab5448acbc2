import type { Repair } from "../../data/json/tree.js";
import { meterWithoutRun, Work } from "../../support/work.js";
import { takeTurn } from "../call/call.js";
import { embedInBatches } from "../call/embed.js";
import { RunScope, type ClientContext, type SessionOptions } from "../call/run.js";
import type { CallOptions } from "../call/scope.js";
import type { CallResult, Reply } from "../model/reply.js";
import type { Request } from "../model/request.js";
import type { Charge, Usage } from "../model/usage.js";
import { unknownPrice } from "../routing/filters.js";
import { jsonAnswer } from "../schema/answer.js";

type Metering = Pick<CallOptions, "meter" | "signal">;

/** The model calls of one run. Each rejects with an `AIError`, or with an aborted signal's reason. */
export class AISession {
  private readonly run: RunScope;

  constructor(client: ClientContext, options: SessionOptions) {
    this.run = new RunScope(client, options);
  }

  /** This run's own, even if its budget is shared. */
  get usage(): Usage {
    return this.run.ledger.total.plus(this.run.inFlight).usage;
  }

  /** Whether a call, of any run, is waiting for budget or a slot that this run's calls may hold. */
  get keepsOthersWaiting(): boolean {
    const { budget, health, connections } = this.run;
    const backends = [...connections.keys()];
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
        ? embedInBatches(this.run, request, request.embed, options, work)
        : takeTurn(this.run, request, options, work),
    );
  }

  /** Reads an answer that came from no provider as a call would. Throws `SchemaValidation`. */
  conform(
    answer: Pick<Reply, "text" | "finishReason">,
    { schema, repairs }: NonNullable<Request["json"]>,
    options: Metering,
  ): Promise<string> {
    const identity = { callId: 0, provider: "", model: "" };
    const onRepair = (repair: Repair): void =>
      this.run.emit({ type: "ai.repair", repair, ...identity });
    const { validators } = this.run.client;
    return this.working(options, async (work) => {
      const validator = schema === undefined ? undefined : await validators.of(schema, work);
      const reading = { provider: "", validator, onRepair: repairs ? onRepair : undefined };
      return work.drive(jsonAnswer(answer, reading, work));
    });
  }

  private async working<Result>(
    options: Metering,
    task: (work: Work) => Promise<Result>,
  ): Promise<Result> {
    const signals = this.run.signalsWith(options.signal);
    const work = new Work(options.meter ?? meterWithoutRun(), () => {
      for (const signal of signals) signal.throwIfAborted();
    });
    try {
      return await task(work);
    } finally {
      work.end();
    }
  }
}
