import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

/** The folders of `src` that each layer may import. */
const layers = {
  launch: [],
  support: [],
  system: ["support"],
  syntax: ["support"],
  format: ["support", "syntax"],
  check: ["support", "syntax"],
  vm: ["support", "syntax", "check"],
  ai: ["support", "system"],
  manifest: ["support", "system", "ai"],
  templates: ["support"],
  documents: ["support"],
  effects: ["support", "system", "ai", "templates", "documents"],
  runtime: ["support", "system", "syntax", "check", "vm", "ai", "manifest", "documents", "effects"],
  viewer: ["support", "ai", "effects"],
  lsp: ["support", "syntax", "format", "check", "manifest", "runtime"],
  batch: ["support", "system", "check", "vm", "ai", "effects", "runtime"],
  restate: ["support", "system", "ai", "effects", "runtime", "batch"],
};
const layersWithoutIO = ["support", "syntax", "format", "check", "vm", "templates"];

function importRules(layer, allowed) {
  const forbidden = [...Object.keys(layers), "cli"].filter(
    (other) => other !== layer && !allowed.includes(other),
  );
  const patterns = [
    { regex: `^(\\.\\./)+(${forbidden.join("|")})/`, message: "Imports point one way." },
  ];
  if (layersWithoutIO.includes(layer)) {
    patterns.push({ regex: "^node:", message: "The language core does no I/O." });
  }
  return {
    files: [`src/${layer}/**`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
  };
}

export default defineConfig(
  { ignores: ["dist"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["src/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
      eqeqeq: "error",
      "no-eval": "error",
      "no-new-func": "error",
    },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  ...Object.entries(layers).map(([layer, allowed]) => importRules(layer, allowed)),
);
