import { AIError } from "../errors/ai-error.js";
import type { CodecContext } from "./codec.js";

/** Each effort, from the least, as tokens for a model that is given a budget. */
export const THINKING_BUDGETS = {
  none: 0,
  minimal: 1024,
  low: 2048,
  medium: 8192,
  high: 16384,
  xhigh: 24576,
  max: 24576,
} as const;

export type Effort = keyof typeof THINKING_BUDGETS;
const EFFORTS = Object.keys(THINKING_BUDGETS) as Effort[];

/** The effort to ask for: the wanted one, or with a warning the nearest that the model takes. */
export function effortFor(
  wanted: string | undefined,
  { model, quirks, warn }: CodecContext,
): Effort | undefined {
  if (wanted === undefined) return undefined;
  const rank = EFFORTS.findIndex((effort) => effort === wanted);
  if (rank < 0) {
    const message = `${JSON.stringify(wanted)} is no reasoning effort; use ${EFFORTS.join(", ")}`;
    throw new AIError("ProtocolError", message);
  }
  if (quirks.thinking === "none") {
    if (wanted !== "none") warn(`${model} takes no reasoning effort, so \`${wanted}\` is left out`);
    return undefined;
  }
  if (wanted === "none" && !quirks.always_thinks) return "none";
  const distance = (effort: Effort): number => Math.abs(EFFORTS.indexOf(effort) - rank);
  const taken = EFFORTS.filter(
    (each) => each !== "none" && (quirks.efforts?.includes(each) ?? true),
  );
  const [nearest] = taken.sort((a, b) => distance(a) - distance(b));
  if (nearest !== wanted) {
    warn(
      `${model} lacks the reasoning effort \`${wanted}\`, and gets \`${nearest ?? "its default"}\``,
    );
  }
  return nearest;
}
