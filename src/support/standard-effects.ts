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
