/**
 * The base of the grammar's rules. Chevrotain records the rules once, checks them, and works out
 * the lookahead of each choice. While parsing, the methods here run a rule's parts directly, because
 * Chevrotain's own wrappers cost four or five stack frames for each rule and loop, and 500 levels of
 * nesting would then overflow the JavaScript stack.
 *
 * As in any Chevrotain grammar, a rule is also run once with no input, to be recorded. Rules that it
 * calls then return a dummy, so code that looks inside their results goes in `build`.
 */
import type { TokenType } from "chevrotain";
import { is, type Token } from "../tokens.js";
import type { Prediction, Recorder } from "./recorder.js";

type RuleTable = Record<string, () => unknown>;

export abstract class Engine {
  /** The index of the next token. */
  position = 0;
  abstract tokens: readonly Token[];
  /** Present only while the rules are being recorded. */
  private recorder: Recorder | undefined;
  /** For each `choice`, in the order in which they were made. */
  predictions: Prediction[] = [];
  private choices = 0;

  /** Reports that the next token is not what was `expected`, and abandons the current item. */
  abstract fail(expected: string): never;

  /** Records `bodies`, which call each other through `table`, and so works out `predictions`. */
  record<Rules extends object>(table: Rules, bodies: Rules, recorder: Recorder): void {
    for (const [name, body] of Object.entries(bodies as RuleTable)) {
      (table as RuleTable)[name] = recorder.addRule(name, body);
    }
    this.recorder = recorder;
    recorder.analyse();
    this.recorder = undefined;
  }

  get recording(): boolean {
    return this.recorder !== undefined;
  }

  /** `peek(0)` is the next token. Past either end, it is `End`. */
  peek(ahead: number): Token {
    return this.tokens[this.position + ahead] ?? this.tokens.at(-1)!;
  }

  get next(): Token {
    return this.tokens[this.position]!;
  }

  at(type: TokenType): boolean {
    return is(this.next, type);
  }

  /** Runs `action` while parsing only. */
  build<Result>(action: () => Result): Result {
    return this.recorder ? (undefined as Result) : action();
  }

  take(type: TokenType, expected?: string): Token {
    const token = this.next;
    if (this.recorder) this.recorder.addToken(type);
    else if (is(token, type)) this.position++;
    else this.fail(expected ?? type.LABEL!);
    return token;
  }

  /** `[ token ]` */
  accept(type: TokenType): boolean {
    if (this.recorder) this.when(true, () => this.take(type));
    const found = this.at(type);
    if (found) this.position++;
    return found;
  }

  /** `[ body ]` */
  when<Result>(condition: boolean, body: () => Result): Result | undefined {
    if (!this.recorder) return condition ? body() : undefined;
    this.recorder.addOption(body);
    return undefined;
  }

  /** `[ token body ]` */
  after<Result>(type: TokenType, body: () => Result): Result | undefined {
    if (!this.recorder) return this.accept(type) ? body() : undefined;
    return this.when(true, () => {
      this.take(type);
      return body();
    });
  }

  /** `{ body }` */
  repeat(condition: () => boolean, body: () => void): void {
    if (this.recorder) this.recorder.addRepetition(body);
    else while (condition()) body();
  }

  /** `yes | no`, where the next token alone does not decide. The caller runs the one returned. */
  either<Result>(condition: boolean, yes: () => Result, no: () => Result): () => Result {
    const { recorder } = this;
    if (recorder) return () => recorder.addAlternatives([yes, no]) as Result;
    return condition ? yes : no;
  }

  /** `a | b | …`, decided by the next token. The result picks an alternative; the caller runs it. */
  choice<Result, Input extends unknown[] = []>(
    expected: string,
    alternatives: ((...input: Input) => Result)[],
  ): () => (...input: Input) => Result {
    const index = this.choices++;
    const record = (...input: Input): Result => {
      const bodies = alternatives.map((each) => () => each(...input));
      const keep = (prediction: Prediction): unknown => (this.predictions[index] = prediction);
      return this.recorder!.addChoice(bodies, keep) as Result;
    };
    return () => {
      if (this.recorder) return record;
      const predicted = this.predictions[index]![this.next.tokenTypeIdx]!;
      return predicted < 0 ? this.fail(expected) : alternatives[predicted]!;
    };
  }
}
