import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

/** What any layer above them may import. */
const common = ["support", "data"];
/** The other folders of `src` that each layer may import. */
const layers = {
  launch: [],
  support: [],
  data: [],
  system: [],
  syntax: [],
  format: ["syntax"],
  check: ["syntax"],
  vm: ["syntax", "check"],
  ai: ["system"],
  manifest: ["system", "ai"],
  templates: [],
  documents: ["system"],
  effects: ["system", "ai", "templates", "documents"],
  runtime: ["system", "syntax", "check", "vm", "ai", "manifest", "documents", "effects"],
  viewer: ["ai", "effects"],
  lsp: ["syntax", "format", "check", "manifest", "runtime"],
  batch: ["system", "check", "vm", "ai", "effects", "runtime"],
  restate: ["system", "ai", "effects", "runtime", "batch"],
};
const layersWithoutIO = ["support", "syntax", "format", "check", "vm", "templates"];

function isBelow(other, layer) {
  const order = Object.keys(layers);
  return common.includes(other) && order.indexOf(other) < order.indexOf(layer);
}

function importRules(layer, allowed) {
  const forbidden = [...Object.keys(layers), "cli"].filter(
    (other) => other !== layer && !allowed.includes(other) && !isBelow(other, layer),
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
