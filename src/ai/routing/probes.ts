import type { Backend } from "../backend.js";
import { AIError } from "../errors/ai-error.js";
import { interruptible } from "../pipeline/timing.js";
import type { HealthBoard } from "./health.js";

const DEADLINE_MS = 10_000;

/** Asks providers for their models now and then. It never keeps the process alive by itself. */
export class Probes {
  private timer: NodeJS.Timeout | undefined;
  private readonly inFlight = new Set<Backend>();

  constructor(
    private readonly board: HealthBoard,
    private readonly closed: AbortSignal,
  ) {
    closed.addEventListener("abort", () => clearInterval(this.timer));
  }

  /** Follows the board's configuration as it is now. */
  watch(backends: readonly Backend[]): void {
    clearInterval(this.timer);
    const { probeIntervalMs } = this.board.config;
    if (probeIntervalMs === undefined || this.closed.aborted) return;
    const probeAll = (): void => backends.forEach((backend) => void this.probe(backend));
    this.timer = setInterval(probeAll, probeIntervalMs).unref();
  }

  /** A provider that no call has considered is left alone: nobody has named it. */
  private async probe(backend: Backend): Promise<void> {
    const { board, inFlight } = this;
    if (!backend.probe || !board.reportOn(backend) || inFlight.has(backend)) return;
    inFlight.add(backend);
    const error = (): AIError => new AIError("Timeout", `${backend.name} answered no probe`);
    try {
      await interruptible(backend.probe, [this.closed], { ms: DEADLINE_MS, error });
      board.of(backend).probed(true);
    } catch (thrown) {
      if (thrown instanceof AIError) board.of(backend).probed(!thrown.retryable);
    } finally {
      inFlight.delete(backend);
    }
  }
}
