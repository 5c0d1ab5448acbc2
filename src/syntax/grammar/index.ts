import { Parser } from "../parser/parser.js";
import type { Prediction, Recorder } from "../parser/recorder.js";
import { controlRules } from "./control.js";
import { expressionRules } from "./expressions.js";
import { functionRules } from "./functions.js";
import { moduleRules } from "./modules.js";
import { patternRules } from "./patterns.js";
import type { Rules } from "./rules.js";
import { sequenceRules } from "./sequences.js";
import { statementRules } from "./statements.js";
import { typeDeclarationRules } from "./type-declarations.js";
import { typeRules } from "./types.js";

export interface Grammar {
  readonly parser: Parser;
  readonly rules: Rules;
}

export function createGrammar(predictions: Prediction[]): Grammar {
  const parser = new Parser();
  const rules = {} as Rules;
  parser.predictions = predictions;
  return { parser, rules: Object.assign(rules, bodiesOf(parser, rules)) };
}

/** Gives every rule to `recorder`, and gives what `createGrammar` needs of its analysis. */
export function recordGrammar(recorder: Recorder): Prediction[] {
  const parser = new Parser();
  const rules = {} as Rules;
  parser.record(rules, bodiesOf(parser, rules), recorder);
  return parser.predictions;
}

function bodiesOf(parser: Parser, rules: Rules): Rules {
  return {
    ...moduleRules(parser, rules),
    ...functionRules(parser, rules),
    ...typeDeclarationRules(parser, rules),
    ...typeRules(parser, rules),
    ...statementRules(parser, rules),
    ...sequenceRules(parser, rules),
    ...expressionRules(parser, rules),
    ...controlRules(parser, rules),
    ...patternRules(parser, rules),
  };
}
