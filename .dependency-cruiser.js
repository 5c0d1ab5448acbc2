// Which folder of `src` may import which. Imports of types count like any other.

const LANGUAGE = ["language/syntax", "language/check", "language/vm"];
const RUNNING = ["support/system", "ai", "effects", "journal", "runtime"];

/** What each may import besides itself, `support` and `data`. */
const LAYERS = {
  "support/system": [],
  "language/syntax": [],
  "language/check": ["language/syntax"],
  "language/format": ["language/syntax"],
  "language/vm": ["language/syntax", "language/check"],
  ai: ["support/system"],
  manifest: ["support/system", "ai"],
  "library/templates": [],
  "library/documents": ["support/system"],
  effects: ["support/system", "ai", "library"],
  journal: ["support/system", "ai", "effects"],
  runtime: [...RUNNING, ...LANGUAGE, "manifest", "library/documents"],
  "tools/viewer": ["ai", "effects", "journal"],
  "tools/lsp": ["language", "manifest", "runtime"],
  "tools/batch": [...RUNNING, ...LANGUAGE],
  "tools/restate": [...RUNNING, "tools/batch"],
};

/** The layers of `ai`, from the bottom. A folder may import those on earlier lines. */
const AI_LAYERS = [
  ["model"],
  ["schema", "transport"],
  ["providers/protocol", "providers/text-calls"],
  ["providers/exchange", "providers/openai"],
  ["providers/(?!protocol|text-calls|exchange|openai)[^/]+(?=/)"],
  ["providers/[^/]+$"],
  ["catalogue"],
  ["routing"],
  ["call", "telemetry"],
  ["client"],
].map((layer) => layer.map((folder) => `ai/${folder}`));

const COMMON = ["support/[^/]+$", "data"];
const WITHOUT_IO = ["support/[^/]+$", "language", "library/templates"];

const within = (...folders) => `^src/(${folders.join("|")})(/|$)`;

function importsOnly(folder, allowed) {
  return {
    name: "imports-point-one-way",
    severity: "error",
    from: { path: within(folder) },
    to: { path: "^src/", pathNot: within(folder, ...allowed) },
  };
}

export default {
  forbidden: [
    { name: "no-cycles", severity: "error", from: {}, to: { circular: true } },
    importsOnly("support/[^/]+$", []),
    importsOnly("data", COMMON),
    ...Object.entries(LAYERS).map(([folder, more]) => importsOnly(folder, [...COMMON, ...more])),
    ...AI_LAYERS.flatMap((layer, index) => {
      const below = [...COMMON, ...LAYERS.ai, ...AI_LAYERS.slice(0, index).flat()];
      return layer.map((folder) => importsOnly(folder, below));
    }),
    {
      name: "ai-has-one-front-door",
      severity: "error",
      from: { pathNot: within("ai") },
      to: { path: within("ai"), pathNot: "^src/ai/index\\.ts$" },
    },
    {
      name: "the-language-does-no-io",
      severity: "error",
      from: { path: within(...WITHOUT_IO) },
      to: { dependencyTypes: ["core"] },
    },
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: { path: "node_modules" } },
};
