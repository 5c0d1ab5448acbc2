/**
 * The base of the grammar's rules. Chevrotain records the rules once, checks them, and works out
 * the lookahead of each choice. While parsing, the methods here run a rule's parts directly, because
 * Chevrotain's own wrappers cost four or five stack frames for each rule and loop, and 500 levels of
 * nesting would then overflow the JavaScript stack.
 *
 * As in any Chevrotain grammar, a rule is also run once with no input, to be recorded. Rules that it
 * calls then return a dummy, so code that looks inside their results goes in `build`.
 */
import {
  EmbeddedActionsParser,
  LLkLookaheadStrategy,
  type BaseParser,
  type ILookaheadStrategy,
  type IOrAlt,
  type TokenType,
} from "chevrotain";
import { is, T, type Token } from "../tokens.js";

type Predictor = (this: BaseParser, alternatives?: IOrAlt<unknown>[]) => number | undefined;
type AlternationOptions = Parameters<ILookaheadStrategy["buildLookaheadForAlternation"]>[0];
type RuleTable = Record<string, () => unknown>;

/** Hands each choice its lookahead function, and spends no start-up time on the other decisions. */
class ChoiceLookahead extends LLkLookaheadStrategy {
  readonly waiting = new Map<string, (predictor: Predictor) => void>();

  override buildLookaheadForAlternation(options: AlternationOptions): Predictor {
    const deliver = this.waiting.get(`${options.rule.name} ${options.prodOccurrence}`);
    if (!deliver) return () => undefined;
    const predictor = super.buildLookaheadForAlternation(options);
    deliver(predictor);
    return predictor;
  }

  override buildLookaheadForOptional(): () => boolean {
    return () => false;
  }
}

export abstract class Engine extends EmbeddedActionsParser {
  /** The index of the next token. */
  position = 0;
  protected stream: readonly Token[] = [];
  private readonly lookahead: ChoiceLookahead;
  private recordedRule = "";
  /** Chevrotain tells the parts of a rule apart by number. */
  private recordedParts = 0;

  constructor(validate: boolean) {
    const lookahead = new ChoiceLookahead({ maxLookahead: 1 });
    super(Object.values(T), { lookaheadStrategy: lookahead, skipValidations: !validate });
    this.lookahead = lookahead;
  }

  /** Reports that the next token is not what was `expected`, and abandons the current item. */
  abstract fail(expected: string): never;

  /** Records `bodies`, and fills `table`, through which they call each other. */
  define<Rules extends object>(table: Rules, bodies: Rules): void {
    for (const [name, body] of Object.entries(bodies as RuleTable)) {
      const rule = this.RULE(name, () => {
        this.recordedRule = name;
        this.recordedParts = 0;
        return body();
      });
      (table as RuleTable)[name] = () => this.subrule(this.recordedParts++, rule);
    }
    this.performSelfAnalysis();
    Object.assign(table, bodies);
  }

  get recording(): boolean {
    return this.RECORDING_PHASE;
  }

  get tokens(): readonly Token[] {
    return this.stream;
  }

  /** `peek(0)` is the next token. Past either end, it is `End`. */
  peek(ahead: number): Token {
    return this.stream[this.position + ahead] ?? this.stream.at(-1)!;
  }

  get next(): Token {
    return this.stream[this.position]!;
  }

  at(type: TokenType): boolean {
    return is(this.next, type);
  }

  /** Runs `action` while parsing only. */
  build<Result>(action: () => Result): Result {
    return this.ACTION(action);
  }

  take(type: TokenType, expected?: string): Token {
    const token = this.next;
    if (this.RECORDING_PHASE) this.consume(this.recordedParts++, type);
    else if (is(token, type)) this.position++;
    else this.fail(expected ?? type.LABEL!);
    return token;
  }

  /** `[ token ]` */
  accept(type: TokenType): boolean {
    if (this.RECORDING_PHASE) this.when(true, () => this.take(type));
    const found = this.at(type);
    if (found) this.position++;
    return found;
  }

  /** `[ body ]` */
  when<Result>(condition: boolean, body: () => Result): Result | undefined {
    if (!this.RECORDING_PHASE) return condition ? body() : undefined;
    this.option(this.recordedParts++, body);
    return undefined;
  }

  /** `[ token body ]` */
  after<Result>(type: TokenType, body: () => Result): Result | undefined {
    if (!this.RECORDING_PHASE) return this.accept(type) ? body() : undefined;
    return this.when(true, () => {
      this.take(type);
      return body();
    });
  }

  /** `{ body }` */
  repeat(condition: () => boolean, body: () => void): void {
    if (this.RECORDING_PHASE) this.many(this.recordedParts++, body);
    else while (condition()) body();
  }

  /** `yes | no`, where the next token alone does not decide. The caller runs the one returned. */
  either<Result>(condition: boolean, yes: () => Result, no: () => Result): () => Result {
    if (!this.RECORDING_PHASE) return condition ? yes : no;
    const DEF = [{ ALT: yes }, { ALT: no }];
    return () => this.or(this.recordedParts++, { DEF, IGNORE_AMBIGUITIES: true }) as Result;
  }

  /** `a | b | …`, decided by the next token. The result picks an alternative; the caller runs it. */
  choice<Result, Input extends unknown[] = []>(
    expected: string,
    alternatives: ((...input: Input) => Result)[],
  ): () => (...input: Input) => Result {
    let predict: Predictor;
    const record = (...input: Input): Result => {
      const part = this.recordedParts++;
      this.lookahead.waiting.set(`${this.recordedRule} ${part}`, (found) => (predict = found));
      return this.or(
        part,
        alternatives.map((each) => ({ ALT: () => each(...input) })),
      ) as Result;
    };
    return () => {
      if (this.RECORDING_PHASE) return record;
      return alternatives[predict.call(this) ?? -1] ?? this.fail(expected);
    };
  }

  /** Chevrotain's lookahead functions read tokens through this. */
  protected override LA_FAST(distance: number): Token {
    return this.peek(distance - 1);
  }
}
