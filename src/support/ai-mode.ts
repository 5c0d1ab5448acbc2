export const AI_MODES = ["fixed", "routeable", "replay-only"] as const;

/** What a signature allows the runtime to do with a model call. Plain `AI` is `fixed`. */
export type AIMode = (typeof AI_MODES)[number];
