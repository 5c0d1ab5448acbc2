/**
 * Run by the build, and not shipped: has Chevrotain record, validate and analyse the grammar, so that
 * no start has to. An ambiguous or left-recursive rule fails the build.
 */
import { getLookaheadPaths, LLkLookaheadStrategy } from "chevrotain";
import type { ILookaheadStrategy, TokenType } from "chevrotain";
import { TOKEN_KINDS, type Decisions, type Starts } from "./decisions.js";
import { ScriptParser } from "./index.js";
import { HELPER_INDEX } from "./resumable.js";

type OptionalPart = Parameters<ILookaheadStrategy["buildLookaheadForOptional"]>[0];
type Alternation = Parameters<ILookaheadStrategy["buildLookaheadForAlternation"]>[0];

/** Keeps the decision that it was last asked for as data. */
class Analysis extends LLkLookaheadStrategy {
  latest: Decisions[number] | undefined;

  /** Leaves `repeat` to its gate, so that an item with a wrong first token fails in its own words. */
  override buildLookaheadForOptional(
    part: OptionalPart,
  ): ReturnType<ILookaheadStrategy["buildLookaheadForOptional"]> {
    const isRepeat = part.prodType === "Repetition" && part.prodOccurrence === HELPER_INDEX;
    this.latest = { optional: isRepeat ? "any" : startsOf(part, part.prodType)[0]! };
    return super.buildLookaheadForOptional(part);
  }

  override buildLookaheadForAlternation(
    part: Alternation,
  ): ReturnType<ILookaheadStrategy["buildLookaheadForAlternation"]> {
    this.latest = { alternatives: startsOf(part, "Alternation") };
    return super.buildLookaheadForAlternation(part);
  }
}

function startsOf(
  { rule, prodOccurrence: occurrence, maxLookahead }: OptionalPart | Alternation,
  prodType: OptionalPart["prodType"] | "Alternation",
): Starts[] {
  if (maxLookahead !== 1) throw new Error(`${rule.name} must decide by one token, or by a gate`);
  return getLookaheadPaths({ rule, occurrence, prodType, maxLookahead }).map((paths) => {
    if (paths.some((path) => path.length === 0)) return "any";
    const firsts = paths.flat();
    const fits = (kind: TokenType): boolean =>
      firsts.some((first) => first === kind || first.categoryMatchesMap![kind.tokenTypeIdx!]);
    return TOKEN_KINDS.flatMap((kind, place) => (fits(kind) ? [place] : []));
  });
}

export class AnalysedParser extends ScriptParser {
  readonly decisions: Decisions = {};
  declare private readonly lookaheadStrategy: Analysis;

  constructor() {
    super(new Analysis({ maxLookahead: 1 }));
    this.performSelfAnalysis();
  }

  /** Chevrotain calls it after each decision that it has asked the strategy for. */
  protected setLaFuncCache(key: number): void {
    this.decisions[key] = this.lookaheadStrategy.latest!;
  }
}

export default `export default ${JSON.stringify(new AnalysedParser().decisions)};`;
