import {
  createToken,
  EmbeddedActionsParser,
  EOF,
  LLkLookaheadStrategy,
  type BaseParser,
  type ILookaheadStrategy,
  type TokenType,
} from "chevrotain";
import { missingToken, T, type Token } from "../tokens.js";

/** For one choice, by `tokenTypeIdx`: the alternative that starts with that kind of token, or -1. */
export type Prediction = readonly number[];

/** Chevrotain's twin of each kind of token, in the same order. A category precedes its members. */
const TWINS = new Map<TokenType, TokenType>();
for (const type of Object.values(T)) {
  const categories = type.CATEGORIES!.map((category) => TWINS.get(category)!);
  const { name, LABEL: label } = type;
  TWINS.set(type, type === T.End ? EOF : createToken({ name, label, categories }));
}

type Lookahead = (this: BaseParser) => number | undefined;
type AlternationOptions = Parameters<ILookaheadStrategy["buildLookaheadForAlternation"]>[0];

/** Hands each choice its lookahead function, and spends no start-up time on the other decisions. */
class ChoiceLookahead extends LLkLookaheadStrategy {
  readonly waiting = new Map<string, (lookahead: Lookahead) => void>();

  override buildLookaheadForAlternation(options: AlternationOptions): Lookahead {
    const deliver = this.waiting.get(`${options.rule.name} ${options.prodOccurrence}`);
    if (!deliver) return () => undefined;
    const lookahead = super.buildLookaheadForAlternation(options);
    deliver(lookahead);
    return lookahead;
  }

  override buildLookaheadForOptional(): () => boolean {
    return () => false;
  }
}

/** Gives the rules to Chevrotain, which checks them and works out the lookahead of each choice. */
export class Recorder extends EmbeddedActionsParser {
  private readonly lookahead: ChoiceLookahead;
  private currentRule = "";
  /** Chevrotain tells the parts of a rule apart by number. */
  private parts = 0;
  private probe = missingToken(T.End, 0);

  /** With `validate`, an ambiguous or left-recursive rule is an error. That takes time. */
  constructor({ validate }: { validate: boolean }) {
    const lookahead = new ChoiceLookahead({ maxLookahead: 1 });
    super([...TWINS.values()], { lookaheadStrategy: lookahead, skipValidations: !validate });
    this.lookahead = lookahead;
  }

  /** Returns the function by which other rules refer to this one. */
  addRule(name: string, body: () => unknown): () => unknown {
    const rule = this.RULE(name, () => {
      this.currentRule = name;
      this.parts = 0;
      return body();
    });
    return () => this.subrule(this.parts++, rule);
  }

  analyse(): void {
    this.performSelfAnalysis();
  }

  addToken(type: TokenType): void {
    this.consume(this.parts++, TWINS.get(type)!);
  }

  addOption(body: () => unknown): void {
    this.option(this.parts++, body);
  }

  addRepetition(body: () => unknown): void {
    this.many(this.parts++, body);
  }

  /** Alternatives that the rule itself chooses between. */
  addAlternatives(alternatives: (() => unknown)[]): unknown {
    const DEF = alternatives.map((ALT) => ({ ALT }));
    return this.or(this.parts++, { DEF, IGNORE_AMBIGUITIES: true });
  }

  /** Alternatives that the next token chooses between. `ready` is called during `analyse`. */
  addChoice(alternatives: (() => unknown)[], ready: (prediction: Prediction) => void): unknown {
    const part = this.parts++;
    this.lookahead.waiting.set(`${this.currentRule} ${part}`, (lookahead) =>
      ready(
        Array.from(TWINS.values(), (twin) => {
          this.probe = missingToken(twin, 0);
          return lookahead.call(this) ?? -1;
        }),
      ),
    );
    return this.or(
      part,
      alternatives.map((ALT) => ({ ALT })),
    );
  }

  /** Chevrotain's lookahead functions read the next token through this. */
  protected override LA_FAST(): Token {
    return this.probe;
  }
}
