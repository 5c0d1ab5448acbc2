import { Parser } from "../parser/parser.js";
import { Recorder } from "../parser/recorder.js";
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

export function createGrammar(recorder = new Recorder({ validate: false })): Grammar {
  const parser = new Parser();
  const rules = {} as Rules;
  parser.define(
    rules,
    {
      ...moduleRules(parser, rules),
      ...functionRules(parser, rules),
      ...typeDeclarationRules(parser, rules),
      ...typeRules(parser, rules),
      ...statementRules(parser, rules),
      ...sequenceRules(parser, rules),
      ...expressionRules(parser, rules),
      ...controlRules(parser, rules),
      ...patternRules(parser, rules),
    },
    recorder,
  );
  return { parser, rules };
}
