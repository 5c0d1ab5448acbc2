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
    {
      name: "the-language-does-no-io",
      severity: "error",
      from: { path: within(...WITHOUT_IO) },
      to: { dependencyTypes: ["core"] },
    },
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: { path: "node_modules" } },
};
