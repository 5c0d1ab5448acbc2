/** As much of what a batch has stored as it relies on when it goes on. */
import { SHAPES } from "../../data/shapes.js";
import { chargeSchema } from "../../journal/format.js";

const { amount, count, list, record, text } = SHAPES;

export const limitsSchema = { type: "object", additionalProperties: amount };

/** The fields of version 1, whatever `Usage` gains later. */
export const usageSchema = record(
  {
    calls: amount,
    costUsd: amount,
    inputTokens: amount,
    outputTokens: amount,
    unpricedCalls: amount,
  },
  { keptUsd: amount, keptTokens: amount },
);

/** It has a value or an error, and never both. */
export const endedSchema = {
  type: "object",
  oneOf: [{ required: ["value"] }, { required: ["error"] }],
};

/** A line of the output. */
export const outputSchema = { ...endedSchema, ...record({ row: { ...count, minimum: 1 } }) };

/** The sidecar's `batch.json`, and the lines of its two logs. */
export const descriptionSchema = record(
  { rows: count },
  { models: { ...list(text), nullable: true } },
);
export const spendingSchema = record(
  { request: count },
  { held: chargeSchema, charge: chargeSchema },
);
export const submissionSchema = record(
  { row: count, try: count },
  { held: limitsSchema, usage: usageSchema },
);
