/**
 * The one budget of a batch. It logs each request before it is sent, and again when it is settled,
 * so a later invocation knows what was spent: on retried rows and on calls cut off by a kill too.
 */
import { Budget, toUsd } from "../../ai/index.js";
import type { AILimits, Charge, Demand, Reservation } from "../../ai/index.js";
import { describeFileError, Fault } from "../../support/fault.js";
import { openLedger, type LineWriter } from "./output/line-file.js";
import type { PlainObject } from "./row.js";
import isLogged from "./schemas.js?spendingSchema.validator";

/** A `held` line is followed by one with the same `request`, with a `charge` unless it was not sent. */
interface Logged {
  readonly request: number;
  readonly held?: Pick<Charge, "keptUsd" | "keptTokens">;
  readonly charge?: Charge;
}

const CUT_OFF: Charge = { provider: "", model: "", unpriced: true, uncounted: true };

export class BatchBudget extends Budget {
  /** The charges for replies that used all of an output cap which this budget had lowered. */
  readonly cutShort = new WeakSet<Charge>();
  private readonly requests = new WeakMap<Reservation, { request: number; isLowered: boolean }>();
  private lastRequest = 0;
  private log!: LineWriter;

  private constructor(
    limits: AILimits,
    private readonly path: string,
  ) {
    super(limits);
  }

  static async open(path: string, limits: AILimits): Promise<BatchBudget> {
    const budget = new BatchBudget(limits, path);
    await budget.load();
    return budget;
  }

  get mayRefuse(): boolean {
    return !this.hasCallsLeft || this.limitsCost || this.limitsTokens;
  }

  /** What a resumed row's journal has spent is in the log already. */
  override book(): void {}

  override reserveCall(): Reservation {
    return this.track(super.reserveCall(), false);
  }

  override async reserve(demand: Demand, signal: AbortSignal): Promise<Reservation> {
    const reservation = await super.reserve(demand, signal);
    return this.track(reservation, reservation.outputTokens < demand.outputTokens);
  }

  override settle(reservation: Reservation, charge: Charge, wasAnswered: boolean): void {
    super.settle(reservation, charge, wasAnswered);
    const { request, isLowered } = this.requests.get(reservation)!;
    const outputTokens = charge.tokens && !charge.uncounted ? charge.tokens.outputTokens : Infinity;
    if (isLowered && outputTokens >= reservation.outputTokens) this.cutShort.add(charge);
    this.write({ request, charge });
  }

  override cancel(reservation: Reservation): void {
    super.cancel(reservation);
    this.write({ request: this.requests.get(reservation)!.request });
  }

  async close(): Promise<void> {
    await this.log.flush();
    this.log.close();
  }

  private track(granted: Reservation, isLowered: boolean): Reservation {
    const reservation = { ...granted };
    const request = ++this.lastRequest;
    this.requests.set(reservation, { request, isLowered });
    const { cost, tokens } = granted;
    const held = { keptUsd: toUsd(cost) || undefined, keptTokens: tokens || undefined };
    try {
      this.write({ request, held });
    } catch (error) {
      super.cancel(reservation);
      throw error;
    }
    return reservation;
  }

  private write(line: Logged): void {
    try {
      this.log.append(JSON.stringify(line));
    } catch (error) {
      throw new Fault("HostError", `cannot write ${this.path}: ${describeFileError(error)}`);
    }
  }

  private async load(): Promise<void> {
    const unsettled = new Map<number, Charge>();
    const onLine = (data: PlainObject): void => {
      const { request, held, charge } = data as unknown as Logged;
      this.lastRequest = Math.max(this.lastRequest, request);
      if (held) unsettled.set(request, { ...CUT_OFF, ...held });
      else unsettled.delete(request);
      if (charge) super.book([charge]);
    };
    this.log = await openLedger({ path: this.path, subject: "spent", isValid: isLogged, onLine });
    super.book(unsettled.values());
  }
}
