/** The effects that the runtime handles itself. A host may declare more. */
export const STANDARD_EFFECTS: readonly string[] = [
  "IO",
  "FS",
  "Env",
  "Net",
  "Clock",
  "Rand",
  "AI",
  "MCP",
];

export const AI_MODES = ["fixed", "routeable", "replay-only"] as const;

/** What a signature allows the runtime to do with a model call. Plain `AI` is `fixed`. */
export type AIMode = (typeof AI_MODES)[number];

/** The one that leaves the runtime less freedom. */
export function strictestMode(mode: AIMode, other: AIMode | undefined): AIMode {
  return other === "replay-only" || (other === "fixed" && mode === "routeable") ? other : mode;
}
