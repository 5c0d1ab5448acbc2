// The EBNF, from the parser's own rules.
import { importSource } from "./bundle.js";

const WIDTH = 100;

const HEADER = `(* The grammar of aifx. Generated from the parser by "npm run generate"; do not edit.

   [ a ] is optional, { a } repeats, and names in capitals are tokens.
   commas( a ) is short for [ a { "," a } [ "," ] ].

   Line ends settle what these rules leave open. Statements and match arms need a separator or a
   line end between them. In a block, a line that starts with "(", "[" or "-" starts a statement,
   and one that starts with "." or another binary operator continues the line before. *)`;

const TOKENS = String.raw`(* Comments run from "--" or "//" to the end of the line, and "--- " starts a doc comment.

   NAME           a letter or "_", then letters, digits, "_" and "'"; not "_" alone, nor RESERVED
   WORD           a NAME or RESERVED
   PATH           std/list, ./orders, pkg/groq/models
   INT            42, 1_000, 0xff, 0o17, 0b101
   FLOAT          2.5, 1e-3, 6.02e23
   STRING         "text", """text""" or 'c', with no interpolation
   STRING_HEAD    a string up to its first interpolation
   STRING_MIDDLE  from the end of one interpolation to the start of the next
   STRING_TAIL    from the end of the last interpolation to the closing quote *)`;

const SYNTAX = `
  export { AnalysedParser } from "./language/syntax/parser/analysis.js";
  export { PRECEDENCE } from "./language/syntax/parser/precedence.js";
  export { RESERVED_WORDS, T } from "./language/syntax/tokens.js";`;

function terminal(name, label) {
  return name === name.toUpperCase() ? name : `"${label.slice(1, -1)}"`;
}

function isCommaList({ definition }) {
  return definition.at(-1).definition?.[0].terminalLabel === "between";
}

function words(node, isWholeRule = false) {
  const inside = () => node.definition.flatMap((part) => words(part));
  switch (node.type) {
    case "Terminal":
      return [terminal(node.name, node.label)];
    case "NonTerminal":
      return [node.name];
    case "Alternative":
      return inside();
    case "Option":
      return ["[", ...inside(), "]"];
    case "Repetition":
      return isCommaList(node)
        ? ["commas(", ...sequence(node.definition.slice(0, -1)), ")"]
        : ["{", ...inside(), "}"];
    case "Alternation": {
      const choices = alternatives(node.definition.map((part) => words(part)));
      return isWholeRule ? choices : ["(", ...choices, ")"];
    }
    default:
      throw new Error(`There is no EBNF for a ${node.type}`);
  }
}

function sequence(parts) {
  return parts.flatMap((part) => words(part, parts.length === 1));
}

/** The rules that `module` needs, each after the rule that first names it. */
function inReadingOrder(rules) {
  const ordered = new Set();
  const visit = (node) => {
    if (node.type !== "NonTerminal") return node.definition?.forEach(visit);
    const rule = rules.find(({ name }) => name === node.name);
    if (ordered.has(rule)) return;
    ordered.add(rule);
    visit(rule);
  };
  visit({ type: "NonTerminal", name: "module" });
  return [...ordered];
}

function alternatives(choices) {
  return choices.flatMap((choice, index) => (index === 0 ? choice : ["|", ...choice]));
}

function production(name, body) {
  const lines = [`${name} =`];
  for (const word of body) {
    if (lines.at(-1).length + word.length >= WIDTH - 2) lines.push("   ");
    lines[lines.length - 1] += ` ${word}`;
  }
  return `${lines.join("\n")} ;`;
}

export async function generateEbnf() {
  const { AnalysedParser, PRECEDENCE, RESERVED_WORDS, T } = await importSource(SYNTAX);
  const recorded = new AnalysedParser().getSerializedGastProductions();
  const rules = inReadingOrder(recorded).map(({ name, definition }) =>
    production(name, sequence(definition)),
  );
  const oneOf = (name, types) =>
    production(name, alternatives(types.map((type) => [terminal(type.name, type.LABEL)])));
  const categories = [T.Binder, T.Literal, T.Prefix].map((category) =>
    oneOf(
      category.name,
      Object.values(T).filter((type) => type.CATEGORIES.includes(category)),
    ),
  );
  const levels = PRECEDENCE.map((level) => level.map((operator) => `"${operator}"`).join(" | "));
  const operators = `(* Loosest first, and all looser than PREFIX. "::" and "++" group to the right. *)
OPERATOR = ${levels.join("\n    | ")} ;`;
  const reserved = oneOf("RESERVED", [...RESERVED_WORDS.values()]);
  return `${[HEADER, ...rules, operators, ...categories, reserved, TOKENS].join("\n\n")}\n`;
}
