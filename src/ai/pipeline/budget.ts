import type { Cost } from "../config.js";
import { AIError } from "../errors/ai-error.js";
import { NO_TOKENS, type Reply, type TokenUsage } from "../reply.js";

export interface AILimits {
  /** Requests that a run may send. Each retry is one. */
  readonly calls?: number;
}

/** What a run has spent. */
export interface Usage extends Omit<TokenUsage, "cacheCreation1hInputTokens"> {
  /** Requests sent, failed ones included. */
  readonly calls: number;
  /** The sum of the costs that are known. */
  readonly costUsd: number;
  /** Replies whose cost is not known, and so is not in `costUsd`. */
  readonly unpricedCalls: number;
  /** The share of `inputTokens` that was read from a cache, from 0 to 1. */
  readonly cacheHitRate: number;
}

export interface Prices extends Cost {
  /** For input that is cached for an hour. Left out: the price of other cache writes. */
  readonly cacheWrite1hPer1mUsd?: number;
}

/** Leave to send one request. */
export interface Reservation {
  /** Books a reply, and gives its cost if that is known. */
  settle(reply: Reply): number | undefined;
}

const TOKENS_PER_PRICE = 1e6;
/** Sums are rounded to this fraction of a dollar, so that 0.1 and 0.2 make 0.3. */
const UNITS_PER_USD = 1e12;

/** A run's account. Reserving is synchronous, so concurrent calls cannot overdraw it. */
export class Budget {
  private spent: Omit<Usage, "cacheHitRate"> = {
    ...NO_TOKENS,
    calls: 0,
    costUsd: 0,
    unpricedCalls: 0,
  };

  constructor(private readonly limits: AILimits) {}

  get usage(): Usage {
    const { inputTokens, cacheReadInputTokens } = this.spent;
    const cacheHitRate = inputTokens === 0 ? 0 : Math.min(cacheReadInputTokens / inputTokens, 1);
    return { ...this.spent, cacheHitRate };
  }

  get hasRoom(): boolean {
    return this.spent.calls < (this.limits.calls ?? Infinity);
  }

  /** Throws `BudgetExhausted` if there is no room for one more request. */
  requireRoom(after?: AIError): void {
    if (this.hasRoom) return;
    const { calls } = this.limits;
    const limit = `the run's limit of ${calls} model ${calls === 1 ? "call" : "calls"} is spent`;
    const retry = after ? `, so this ${after.code} is not retried: ${after.message}` : "";
    throw new AIError("BudgetExhausted", limit + retry);
  }

  reserve(prices: Prices | undefined): Reservation {
    this.requireRoom();
    this.spent = { ...this.spent, calls: this.spent.calls + 1 };
    return {
      settle: ({ usage, costUsd = costAt(prices, usage) }) => {
        this.book(usage ?? NO_TOKENS, costUsd);
        return costUsd;
      },
    };
  }

  private book(tokens: TokenUsage, costUsd: number | undefined): void {
    const { spent } = this;
    this.spent = {
      calls: spent.calls,
      inputTokens: spent.inputTokens + tokens.inputTokens,
      outputTokens: spent.outputTokens + tokens.outputTokens,
      cacheReadInputTokens: spent.cacheReadInputTokens + tokens.cacheReadInputTokens,
      cacheCreationInputTokens: spent.cacheCreationInputTokens + tokens.cacheCreationInputTokens,
      reasoningTokens: spent.reasoningTokens + tokens.reasoningTokens,
      costUsd: rounded(spent.costUsd + (costUsd ?? 0)),
      unpricedCalls: spent.unpricedCalls + (costUsd === undefined ? 1 : 0),
    };
  }
}

function costAt(prices: Prices = {}, usage: TokenUsage | undefined): number | undefined {
  if ((prices.inputPer1mUsd ?? prices.outputPer1mUsd ?? prices.perCallUsd) === undefined) {
    return undefined;
  }
  const { inputPer1mUsd = 0, outputPer1mUsd = 0, perCallUsd = 0 } = prices;
  if (!usage) return inputPer1mUsd > 0 || outputPer1mUsd > 0 ? undefined : perCallUsd;
  const tokens = inputCost(prices, usage) + usage.outputTokens * outputPer1mUsd;
  return rounded(perCallUsd + tokens / TOKENS_PER_PRICE);
}

/** In millionths of a dollar. */
function inputCost(prices: Prices, usage: TokenUsage): number {
  const {
    inputPer1mUsd: plainPrice = 0,
    cacheReadPer1mUsd: readPrice = plainPrice,
    cacheWritePer1mUsd: writePrice = plainPrice,
    cacheWrite1hPer1mUsd: longWritePrice = writePrice,
  } = prices;
  const { cacheReadInputTokens: read, cacheCreationInputTokens: written } = usage;
  const longWritten = Math.min(usage.cacheCreation1hInputTokens ?? 0, written);
  const plain = Math.max(usage.inputTokens - read - written, 0);
  return (
    plain * plainPrice +
    read * readPrice +
    (written - longWritten) * writePrice +
    longWritten * longWritePrice
  );
}

function rounded(usd: number): number {
  return Math.round(usd * UNITS_PER_USD) / UNITS_PER_USD;
}
