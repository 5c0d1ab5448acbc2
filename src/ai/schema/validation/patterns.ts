/**
 * Matches a schema's regular expressions in time linear in the text, and pauses while it does, which
 * neither JavaScript's engine nor RE2 can. A pattern becomes an automaton, all of whose paths are
 * followed at once. A lookaround is one more pass, which marks the places where it holds.
 */
import { describeThrown } from "../../../support/fault.js";
import { shortened } from "../../../support/words.js";
import type { Pace, Pausable, Work } from "../../../support/work.js";
import { isStart, parsePattern } from "./pattern-syntax.js";
import type { CharacterSet, CodeTest, Lookaround, RegexNode } from "./pattern-syntax.js";

const MAX_PATTERN_LENGTH = 10_000;
const MAX_QUOTED_LENGTH = 80;
/** Of all the patterns in a schema, with their repeats written out. */
const MAX_STATES = 100_000;
const MAX_PROPERTIES = 100;
const LOOKAROUND_SIZE = 5;

/** With the room that the heap needs to move so many small objects. */
const STATE_BYTES = 128;
const BYTES_FOR_A_CHARACTER = 250;
const PROPERTY_BYTES = 20_000;
const MARKS_BYTES = 200;
const STEPS_FOR_A_TEST = 0.2;

/** For each lookaround, 1 at the places where its body matches. */
type Marks = readonly Uint8Array[];

/** It reads a character, or requires something of the place, or forks. The last has no `next`. */
class State {
  /** The round in which it was last entered. */
  round = 0;

  constructor(
    public next?: State,
    readonly other?: State,
    readonly reads?: CharacterSet,
    readonly requires?: (text: string, at: number, marks: Marks) => boolean,
  ) {}
}

interface Pass {
  readonly start: State;
  readonly isBackwards: boolean;
}

/** The patterns of one schema. */
export class Patterns {
  private readonly compiled = new Map<string, SchemaPattern>();
  private readonly properties = new Map<string, CodeTest>();
  private states = 0;

  /** Throws a `SyntaxError` for a pattern that can't be used. */
  compile(source: string, work: Work, pace: Pace): SchemaPattern {
    let pattern = this.compiled.get(source);
    if (pattern) return pattern;
    const [states, properties] = [this.states, this.properties.size];
    const expression = this.read(source);
    work.hold(
      STATE_BYTES * (this.states - states) +
        PROPERTY_BYTES * (this.properties.size - properties) +
        BYTES_FOR_A_CHARACTER * source.length,
    );
    pace.steps += this.states - states + source.length;
    pattern = new SchemaPattern(expression);
    this.compiled.set(source, pattern);
    return pattern;
  }

  private read(source: string): RegexNode {
    try {
      if (source.length > MAX_PATTERN_LENGTH) {
        throw new Error(`it is longer than ${MAX_PATTERN_LENGTH} characters`);
      }
      const expression = parsePattern(source, (name) => this.propertyNamed(name));
      this.states += sizeOf(expression);
      if (this.states <= MAX_STATES) return expression;
      throw new Error(
        `with their repeats written out, the schema's patterns pass the limit of ${MAX_STATES} parts`,
      );
    } catch (cause) {
      const shown = JSON.stringify(shortened(source, MAX_QUOTED_LENGTH));
      const message = `the pattern ${shown} can't be used: ${describeThrown(cause)}`;
      throw new SyntaxError(message, { cause });
    }
  }

  private propertyNamed(name: string): CodeTest {
    const test = this.properties.get(name) ?? unicodeProperty(name);
    if (this.properties.set(name, test).size <= MAX_PROPERTIES) return test;
    throw new Error(`the schema passes the limit of ${MAX_PROPERTIES} Unicode properties`);
  }
}

/** JavaScript's engine is asked about one character at a time. A script may go by its bare name. */
function unicodeProperty(name: string): CodeTest {
  for (const spelling of [name, `Script=${name}`]) {
    try {
      const property = new RegExp(`\\p{${spelling}}`, "u");
      return (code) => property.test(String.fromCodePoint(code));
    } catch {
      continue;
    }
  }
  throw new Error(`\`${name}\` is not a Unicode property`);
}

/** No less than the states of its automaton, or the work of building them. */
function sizeOf(expression: RegexNode): number {
  switch (expression.kind) {
    case "sequence":
    case "choice":
      return expression.parts.reduce((sum, part) => sum + sizeOf(part), 1);
    case "repeat": {
      const { body, min, max } = expression;
      const optional = max === Infinity ? 1 : max - min;
      return max === 0 ? 1 : (min + optional) * sizeOf(body) + optional;
    }
    case "lookaround":
      return LOOKAROUND_SIZE + sizeOf(expression.body);
    default:
      return 1;
  }
}

export class SchemaPattern {
  /** One that is inside another comes before it. */
  private readonly lookarounds: Pass[] = [];
  private readonly main: Pass;
  private round = 0;

  constructor(expression: RegexNode) {
    this.main = this.passOf(expression, false);
  }

  /** Whether it matches anywhere in the text. */
  *test(text: string, work: Work, pace: Pace): Pausable<boolean> {
    const bytes = this.lookarounds.length * (MARKS_BYTES + text.length);
    work.hold(bytes);
    const marks: Uint8Array[] = [];
    for (const pass of this.lookarounds) {
      const places = new Uint8Array(text.length + 1);
      yield* this.scan(pass, text, marks, pace, places);
      marks.push(places);
    }
    const matches = yield* this.scan(this.main, text, marks, pace);
    work.release(bytes);
    return matches;
  }

  /** Marks in `places` each place where a match ends, or without them stops at the first. */
  private *scan(
    { start, isBackwards }: Pass,
    text: string,
    marks: Marks,
    pace: Pace,
    places?: Uint8Array,
  ): Pausable<boolean> {
    const isAnchored = !isBackwards && start.requires === isStart;
    let pending = [start];
    let following: State[] = [];
    for (let at = isBackwards ? text.length : 0; ;) {
      const code = isBackwards ? codePointBefore(text, at) : text.codePointAt(at);
      const round = ++this.round;
      let tests = 0;
      let isMatched = false;
      for (let state = pending.pop(); state; state = pending.pop()) {
        if (state.round === round) continue;
        state.round = round;
        tests++;
        const { next, other, reads, requires } = state;
        if (!next) {
          if (places) places[at] = 1;
          else isMatched = true;
        } else if (reads) {
          if (code === undefined) continue;
          if (reads.round !== round) {
            reads.round = round;
            reads.hadIt = reads.has(code);
            tests += reads.size;
          }
          if (reads.hadIt) following.push(next);
        } else if (!requires || requires(text, at, marks)) {
          pending.push(next);
          if (other) pending.push(other);
        }
      }
      if (pace.isDue(tests * STEPS_FOR_A_TEST)) yield;
      if (isMatched) return true;
      if (code === undefined || (isAnchored && following.length === 0)) return false;
      [pending, following] = [following, pending];
      if (!isAnchored) pending.push(start);
      at += (isBackwards ? -1 : 1) * (code > 0xffff ? 2 : 1);
    }
  }

  private passOf(expression: RegexNode, isBackwards: boolean): Pass {
    return { start: this.build(expression, new State(), isBackwards), isBackwards };
  }

  /** The state from which `expression` leads to `next`. */
  private build(expression: RegexNode, next: State, isBackwards: boolean): State {
    const before = (rest: State, part: RegexNode): State => this.build(part, rest, isBackwards);
    switch (expression.kind) {
      case "character":
        return new State(next, undefined, expression.set);
      case "position":
        return new State(next, undefined, undefined, expression.holds);
      case "lookaround":
        return this.lookaround(expression, next);
      case "sequence":
        return isBackwards
          ? expression.parts.reduce(before, next)
          : expression.parts.reduceRight(before, next);
      case "choice":
        return expression.parts
          .map((part) => before(next, part))
          .reduce((one, other) => new State(one, other));
      case "repeat": {
        const { body, min, max } = expression;
        let start = next;
        if (max === Infinity) {
          start = new State(undefined, next);
          start.next = before(start, body);
        } else {
          for (let count = min; count < max; count++) start = new State(before(start, body), next);
        }
        for (let count = 0; count < min; count++) start = before(start, body);
        return start;
      }
    }
  }

  /** Where a match of a lookahead's body starts is where one ends if all is read backwards. */
  private lookaround({ body, looksAhead, isNegated }: Lookaround, next: State): State {
    const index = this.lookarounds.push(this.passOf(body, looksAhead)) - 1;
    const holds: State["requires"] = (_text, at, marks) => (marks[index]![at] === 1) !== isNegated;
    return new State(next, undefined, undefined, holds);
  }
}

function codePointBefore(text: string, at: number): number | undefined {
  const pair = text.codePointAt(at - 2) ?? 0;
  return pair > 0xffff ? pair : text.codePointAt(at - 1);
}
