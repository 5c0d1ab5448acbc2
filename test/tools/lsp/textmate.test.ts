import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { RESERVED_WORDS } from "../../../src/language/syntax/tokens.js";
import { ROOT } from "../../helpers/cli.js";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");
const [contribution] = JSON.parse(read("grammar/package.json")).contributes.grammars;

await oniguruma.loadWASM(
  readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")),
);
const registry = new textmate.Registry({
  onigLib: Promise.resolve({
    createOnigScanner: (patterns) => new oniguruma.OnigScanner(patterns),
    createOnigString: (text) => new oniguruma.OnigString(text),
  }),
  loadGrammar: async () => JSON.parse(read(`grammar/${contribution.path}`)),
});
const grammar = await registry.loadGrammar(contribution.scopeName);

/** The innermost scope of each piece of text, and how many constructs are still open at the end. */
function highlight(source: string) {
  const scopes = new Map<string, string>();
  let state = textmate.INITIAL;
  for (const line of source.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    for (const token of tokens) {
      scopes.set(
        line.slice(token.startIndex, token.endIndex),
        token.scopes.at(-1).replace(/\.aifx$/, ""),
      );
    }
    state = ruleStack;
  }
  return { scopes: Object.fromEntries(scopes), open: state.depth - 1 };
}

test("highlights each kind of token", () => {
  const { scopes } = highlight(`import std/ai (call) -- why
--- What it does.
export pure func ask(n: int) -> Reply ! {AI[mode=replay-only] @limit=3} =
  "a\\n \${ {type: 2.5}.type |> show } -- text" ++ """b "q"
  c"""`);
  expect(scopes).toMatchObject({
    "std/ai": "entity.name.namespace",
    "-- why": "comment.line",
    "--- What it does.": "comment.line.documentation",
    pure: "storage.modifier",
    ask: "entity.name.function",
    int: "support.type.primitive",
    Reply: "entity.name.type",
    AI: "support.class.effect",
    "replay-only": "constant.language",
    "@limit": "storage.modifier.annotation",
    "\\n": "constant.character.escape",
    type: "variable.other",
    "2.5": "constant.numeric",
    "|>": "keyword.operator",
    " -- text": "string.quoted.double",
    "  c": "string.quoted.triple",
  });
});

test.each([...RESERVED_WORDS.keys()])("knows the keyword %s", (word) => {
  expect(highlight(`${word} x`).scopes[word]).toMatch(/^(keyword|storage|constant)/);
});

test("nothing is left open at the end of any example or library module", () => {
  const files = ["examples", "stdlib"].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).map(
      (file) => `${folder}/${file}`,
    ),
  );
  const scripts = files.filter((file) => file.endsWith(".ai"));
  expect(scripts.length).toBeGreaterThan(20);
  expect(scripts.filter((file) => highlight(read(file)).open !== 0)).toEqual([]);
});
