/** Recognises, from the tokens around a failure, what the author probably meant. */
import type { TokenType } from "chevrotain";
import { indexAfter, is, isAny, RESERVED_WORDS, T, type Token } from "../tokens.js";
import { declarations, imports, typeDeclarations, types } from "./declarations.js";
import { afterExpressions, ifLet, patterns, sections, splitOperators } from "./expressions.js";
import { describeToken, endsExpression, EXPECTED, hint, touches } from "./failure.js";
import type { Explanation, Scene, SyntaxFailure } from "./failure.js";
import { FOREIGN_SYMBOLS, FOREIGN_WORDS, LAMBDA_HELP, MATCH_HELP, REBIND_HELP } from "./foreign.js";

const BETWEEN_OPERANDS = /^(?:and|or|mod|el.*if)$/;

type Hint = (scene: Scene) => Explanation | undefined;

const HINTS: readonly Hint[] = [
  foreignWord,
  splitOperators,
  ifLet,
  patterns,
  conditions,
  lambdas,
  matches,
  records,
  assignments,
  types,
  typeDeclarations,
  imports,
  declarations,
  operators,
  sections,
  afterExpressions,
  reservedWord,
];

/** Words a syntax error: as a known habit where the tokens show one, else as what was expected. */
export function explain(failure: SyntaxFailure): Explanation {
  const { tokens, index, expected } = failure;
  const found = tokens[index]!;
  const scene = { ...failure, found, previous: tokens[index - 1], following: tokens[index + 1] };
  for (const hint of HINTS) {
    const explanation = hint(scene);
    if (explanation) return explanation;
  }
  const message = `expected ${expected}, found ${describeToken(found)}`;
  // What is missing at the end of a line belongs to that line.
  if (found.startsLine && index > failure.itemStart) {
    return {
      code: "syntax",
      message,
      at: scene.previous,
      label: `expected ${expected} after this`,
    };
  }
  return { code: "syntax", message };
}

/** The last token of this kind in the item so far, outside any brackets. */
function earlier({ tokens, itemStart, index }: Scene, type: TokenType): Token | undefined {
  let last: Token | undefined;
  for (let at = itemStart; at < index; at = indexAfter(tokens, at)) {
    if (is(tokens[at], type)) last = tokens[at];
  }
  return last;
}

function foreignWord({ found, expected, previous }: Scene): Explanation | undefined {
  const wording = FOREIGN_SYMBOLS.get(found.image) ?? FOREIGN_WORDS.get(found.image);
  const isMisplaced = expected === EXPECTED.declaration || BETWEEN_OPERANDS.test(found.image);
  if (wording && (is(found, T.Foreign) || isMisplaced)) return wording;
  // Python's `try:`, or a `return` in a lambda.
  const followsWord =
    previous?.image === "return" || (previous?.image === "try" && is(found, T.Colon));
  return followsWord ? { ...FOREIGN_WORDS.get(previous.image)!, at: previous } : undefined;
}

function conditions(scene: Scene): Explanation | undefined {
  const { found, expected, previous } = scene;
  if (expected === T.Then.LABEL && is(found, T.Assign)) {
    return hint("operator-spelling", "`=` does not compare", "write `==`.");
  }
  if (expected === T.Then.LABEL && !is(found, T.Bar)) {
    const help =
      "write `if condition then a else b`. A branch may be a block: `then { … } else { … }`.";
    const message = "this `if` needs `then` after its condition";
    return hint("if-syntax", message, help, found.startsLine ? previous : found);
  }
  const question =
    is(found, T.Colon) || is(previous, T.Question) ? earlier(scene, T.Question) : undefined;
  if (question && !is(found, T.Question) && !found.startsLine) {
    const message = "there is no `condition ? a : b`";
    return hint("if-syntax", message, "write `if condition then a else b`.", question);
  }
  return undefined;
}

function lambdas({ found, expected, tokens, opener, previous }: Scene): Explanation | undefined {
  if (expected === EXPECTED.lambdaDot) {
    const message = is(found, T.Comma)
      ? "a lambda's parameters are separated by spaces"
      : `a lambda's parameters end with \`.\`, not ${describeToken(found)}`;
    return hint("lambda-syntax", message, LAMBDA_HELP);
  }
  const afterGroup = opener && is(opener, T.LParen) ? tokens[opener.closer + 1] : undefined;
  const arrow = is(found, T.Colon) ? afterGroup : found;
  const followsParameters = isAny(previous, [T.Name, T.RParen, T.Underscore]);
  if (followsParameters && endsExpression(expected) && isAny(arrow, [T.FatArrow, T.Arrow])) {
    const message = `a lambda is not written with \`${arrow!.image}\``;
    return hint("lambda-syntax", message, LAMBDA_HELP, arrow);
  }
  if (expected === EXPECTED.expression && is(found, T.Bar)) {
    const help = `for a lambda, ${LAMBDA_HELP}`;
    return hint("lambda-syntax", "an expression cannot start with `|`", help);
  }
  return undefined;
}

function matches({ found, expected }: Scene): Explanation | undefined {
  if (expected === EXPECTED.arms && (/^(?:with|of)$/.test(found.image) || is(found, T.Colon))) {
    const message = `the arms of a \`match\` go in braces, with no \`${found.image}\``;
    return hint("match-syntax", message, MATCH_HELP);
  }
  if (expected !== T.FatArrow.LABEL) return undefined;
  if (isAny(found, [T.Arrow, T.Colon, T.Assign])) {
    return hint("match-syntax", `a match arm takes \`=>\`, not \`${found.image}\``, MATCH_HELP);
  }
  if (is(found, T.Bar)) {
    const help = "give each pattern its own arm, or use a guard: `x if x == 1 || x == 2 => …`.";
    return hint("match-syntax", "a match arm has only one pattern", help);
  }
  return undefined;
}

function records({ found, expected, previous, opener }: Scene): Explanation | undefined {
  if (expected === EXPECTED.fieldColon && isAny(found, [T.Assign, T.Comma, T.RBrace])) {
    const name = previous!.image;
    // The same slip is usually made in every field, so it is reported once, at the brace.
    const [message, value] = is(found, T.Assign)
      ? ["a record's fields take `:`, not `=`", "…"]
      : ["a record's fields need values", name];
    return hint("record-syntax", message, `write \`{${name}: ${value}}\`.`, opener);
  }
  if (is(found, T.Ellipsis) && expected === T.Word.LABEL) {
    const help = "to copy a record with some fields changed, write `{original | name: value}`.";
    return hint("record-syntax", "a record cannot be spread with `...`", help);
  }
  if (is(found, T.Ellipsis) && expected === EXPECTED.expression) {
    const help = "write `x :: xs` or `xs ++ [x]`.";
    return hint("list-syntax", "a list cannot be spread with `...`", help);
  }
  if (is(previous, T.Dot) && isAny(found, [T.Int, T.Float])) {
    const help = "take a tuple apart with `let (first, second) = pair`.";
    return hint("no-indexing", "a tuple has no numbered fields", help);
  }
  return undefined;
}

function assignments(scene: Scene): Explanation | undefined {
  const { found, expected, previous, opener, index, itemStart, following } = scene;
  const isNamed = index === itemStart + 1 && is(previous, T.Name) && is(opener, T.LParen);
  if (isNamed && expected.startsWith("`,`") && isAny(found, [T.Assign, T.Colon])) {
    const help = "pass values in order, or pass a record: `f({name: value})`.";
    return hint("named-argument", "arguments cannot be named or given defaults", help);
  }
  if (is(found, T.Assign) && (expected === EXPECTED.statementEnd || expected === T.Else.LABEL)) {
    return is(scene.tokens[index - 2], T.Dot)
      ? hint(
          "no-assignment",
          "a field cannot be assigned to",
          `make a changed copy: \`let next = {record | ${previous!.image}: value}\`.`,
        )
      : hint("no-assignment", "a variable cannot be assigned to", REBIND_HELP);
  }
  if (expected === EXPECTED.declaration && is(found, T.Name) && is(following, T.Assign)) {
    return hint("let-keyword", "a name is bound with `let`", `write \`let ${found.image} = …\`.`);
  }
  return undefined;
}

function operators(scene: Scene): Explanation | undefined {
  const { found, expected, previous, following, tokens, index } = scene;
  const followsIncrement = is(previous, T.Concat) && touches(tokens[index - 2], previous);
  if (expected === EXPECTED.expression && followsIncrement) {
    const message = "`++` joins lists or strings, and does not count up";
    return hint("no-assignment", message, REBIND_HELP, previous);
  }
  if (expected === EXPECTED.expression && is(found, T.Dot) && is(following, T.Int)) {
    const help = `write \`0.${following!.image}\`.`;
    return hint("bad-number", "a number needs a digit before its point", help);
  }
  if (expected === T.Word.LABEL && is(previous, T.Dot) && is(tokens[index - 2], T.Int)) {
    const help = `write \`${tokens[index - 2]!.image}.0\`.`;
    return hint("bad-number", "a number needs a digit after its point", help, previous);
  }
  if (is(found, T.Bar) && expected === T.Then.LABEL) {
    return hint("operator-spelling", "`|` is not an operator", "write `a || b`.");
  }
  const followsF = is(previous, T.Name) && previous!.image === "f" && touches(previous, found);
  if (followsF && isAny(found, [T.String, T.StringHead])) {
    const help = 'write `"Hello, ${name}"`.';
    return hint("quote-style", "a string needs no `f` to interpolate", help, previous);
  }
  return undefined;
}

function reservedWord({ found, expected }: Scene): Explanation | undefined {
  const wantsName = expected === T.Name.LABEL || expected === EXPECTED.pattern;
  if (!wantsName || found.startsLine || !RESERVED_WORDS.has(found.image)) return undefined;
  const message = `\`${found.image}\` is a keyword, so it cannot be used as a name`;
  return hint("reserved-word", message, `choose another name, such as \`${found.image}_\`.`);
}
