/** Chevrotain's analysis of the grammar, as `analysis.ts` stores it, and the choices made from it. */
import type { IOrAlt, IToken, TokenType } from "chevrotain";
import { T } from "../tokens.js";

export const TOKEN_KINDS: readonly TokenType[] = Object.values(T);

/** The tokens that a part can start with, by their places in `TOKEN_KINDS`. */
export type Starts = readonly number[] | "any";

type Decision = { readonly optional: Starts } | { readonly alternatives: readonly Starts[] };

/** By Chevrotain's key for each `OR`, `OPTION` and `MANY`. */
export type Decisions = Record<number, Decision>;

/** Says whether to enter an optional part, or gives the index of the alternative to take. */
export type Lookahead = (
  this: { LA_FAST(ahead: number): IToken },
  alternatives: readonly IOrAlt<unknown>[],
) => boolean | number | undefined;

export function lookaheadFor(decision: Decision): Lookahead {
  if ("optional" in decision) {
    const fitting = fittingByToken([decision.optional]);
    return function () {
      return fitting[this.LA_FAST(1).tokenTypeIdx] !== undefined;
    };
  }
  const fitting = fittingByToken(decision.alternatives);
  return function (alternatives) {
    const candidates = fitting[this.LA_FAST(1).tokenTypeIdx];
    return candidates?.find((index) => alternatives[index]!.GATE?.call(this) !== false);
  };
}

/** For each `tokenTypeIdx`, the indexes of the parts that can start with such a token, if any can. */
function fittingByToken(parts: readonly Starts[]): (number[] | undefined)[] {
  const fitting: (number[] | undefined)[] = [];
  parts.forEach((starts, index) => {
    const kinds = starts === "any" ? TOKEN_KINDS : starts.map((place) => TOKEN_KINDS[place]!);
    for (const kind of kinds) (fitting[kind.tokenTypeIdx!] ??= []).push(index);
  });
  return fitting;
}
