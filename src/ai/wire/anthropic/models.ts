import type { QuirkRule } from "../../quirks/rules.js";

// A name may have a gateway's prefix, a date after it, and `.` for `-` in its version.
// A Claude that no later rule knows is taken to be like the newest.
export const RULES: readonly QuirkRule[] = [
  { match: "*", id_style: "anthropic", thinking: "budget", default_max_tokens: 4096 },
  {
    match: /claude-(opus|sonnet|haiku|fable|mythos)-/i,
    thinking: "adaptive",
    efforts: ["low", "medium", "high", "xhigh", "max"],
    pinned_samplers: true,
    default_max_tokens: 16384,
  },
  { match: /claude-(fable|mythos)-/i, always_thinks: true },
  {
    match: /claude-((opus|sonnet)-5[-.][5-9]|(fable|mythos)-5[-.][1-9])(?!\d)/i,
    always_thinks: true,
    forced_tool_choice: false,
  },
  {
    match: /claude-(opus|sonnet)-4[-.]6(?!\d)/i,
    efforts: ["low", "medium", "high", "max"],
    pinned_samplers: false,
  },
  {
    match: /claude-(opus|sonnet|haiku)-4(?![-.][6-9](?!\d))/i,
    thinking: "budget",
    efforts: ["minimal", "low", "medium", "high", "xhigh", "max"],
    pinned_samplers: false,
  },
  { match: /claude-(3|4-|(opus|sonnet)-4(?![-.][1-9](?!\d)))/i, schema_mode: "prompt" },
  { match: /claude-3(?![-.]7)/i, thinking: "none" },
  { match: /claude-(3[-.]7|4-)/i, default_max_tokens: 16384 },
];
