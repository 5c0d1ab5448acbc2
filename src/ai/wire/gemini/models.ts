import type { QuirkRule } from "../../quirks/rules.js";

// A model that no later rule knows is taken to be like Gemini 3.
export const RULES: readonly QuirkRule[] = [
  {
    match: "*",
    thinking: "level",
    always_thinks: true,
    efforts: ["minimal", "low", "medium", "high"],
  },
  {
    match: /gemini-(3[.\d]*-pro|3\.([7-9]|\d\d)-flash|(pro|flash)-latest)/i,
    efforts: ["low", "medium", "high"],
  },
  { match: /gemini-3-pro/i, efforts: ["low", "high"] },
  {
    match: /gemini-(3\.([6-9]|\d\d)-flash|3\.5-flash-lite)/i,
    unsupported: ["temperature", "top_p", "top_k"],
  },
  {
    match: /gemini-2\.5/i,
    thinking: "budget",
    efforts: ["minimal", "low", "medium", "high", "xhigh", "max"],
  },
  { match: /gemini-2\.5-flash/i, always_thinks: false },
  { match: /gemini-(1\.|2\.0|2\.5.*-(image|tts))|gemma-[1-3]/i, thinking: "none" },
  { match: /gemini-2\..*-image|gemma-[1-3]/i, schema_mode: "prompt" },
];
