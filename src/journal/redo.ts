/**
 * Decides which of a journal's finished effects a resumed run has to do again: the failures that ended
 * the run, and the streams that have no good end. It is shown each line once, and keeps only what may
 * still turn out to be one of those.
 */
import { traitsOf } from "../effects/index.js";
import type { Pausable } from "../support/work.js";
import { aliasIn, branchOf, numberOf, parentOf, type Aliases } from "./ids.js";
import type { Ending, Outcome } from "./journal.js";
import { isUnansweredCall, replyOf } from "./model-calls.js";

/** So many branches may be remembered for nothing before they are looked through. */
const SPARE_BRANCHES = 10_000;
const NO_ALIASES: Aliases = new Map();

export class Redo {
  /** By branch: the number of its latest operation, a `parMap` included. Idle ones are forgotten. */
  private latest = new Map<string, number>();
  private neededBranches = 0;
  /** By id: the failures that the script has done nothing about yet, with the stream that each ended. */
  private readonly failures = new Map<string, string | undefined>();
  /** By branch: the ids that opened its unended streams. A chunk's callback may open one of its own. */
  private readonly openStreams = new Map<string, string[]>();
  /** By branch: the number from which its operations belong to a broken stream. */
  private readonly cutAt = new Map<string, number>();
  private readonly cutAliases = new Set<string>();

  constructor(private readonly aliases: Aliases) {}

  get entries(): number {
    return this.latest.size + this.failures.size + this.openStreams.size;
  }

  get isUntidy(): boolean {
    return this.latest.size > 2 * this.neededBranches + SPARE_BRANCHES;
  }

  /** It may say no for a branch that has been idle for long. */
  hasPassed(id: string): boolean {
    return (this.latest.get(branchOf(id)) ?? 0) >= numberOf(id);
  }

  started(id: string, op: string): void {
    const branch = branchOf(id);
    this.failures.delete(`${branch}${this.latest.get(branch)}`);
    for (let at: string | undefined = id; at && !this.isLatest(at); at = this.parentOf(at)) {
      this.latest.set(branchOf(at), numberOf(at));
    }
    if (traitsOf(op).modelCall === "opening")
      this.setStreams(branch, [...(this.openStreams.get(branch) ?? []), id]);
  }

  finished(id: string, op: string, outcome: Outcome): void {
    let stream: string | undefined;
    if (traitsOf(op).modelCall !== "whole" && replyOf(op, outcome)) {
      const open = this.openStreams.get(branchOf(id)) ?? [];
      stream = open.pop();
      this.setStreams(branchOf(id), open);
    }
    if (outcome.fault || isUnansweredCall(op, outcome)) this.failures.set(id, stream);
  }

  /** For an effect that an earlier resume has done again already. Call `tidy` after the last. */
  withdraw(id: string): void {
    const branch = branchOf(id);
    const others = this.openStreams.get(branch)?.filter((each) => each !== id);
    if (others) this.setStreams(branch, others);
    this.failures.delete(id);
  }

  /** Forgets the failures that the run has gone on from, and the branches that lead to no other. */
  *tidy(): Pausable {
    const needed = new Map<string, number>();
    for (const id of this.failures.keys()) {
      const path: string[] = [];
      let at: string | undefined = id;
      for (; at && this.isLatest(at) && !needed.has(branchOf(at)); at = this.parentOf(at)) {
        path.push(at);
      }
      if (at && !this.isLatest(at)) this.failures.delete(id);
      else for (const each of path) needed.set(branchOf(each), numberOf(each));
      yield;
    }
    this.latest = needed;
    this.neededBranches = needed.size;
  }

  /** Call it after the last line, and before `includes`. */
  *conclude(ending: Ending | undefined): Pausable {
    if (ending?.status !== "failed") this.failures.clear();
    // The script chose to end, and is not to be led elsewhere by another reply.
    if (ending?.status === "exited") this.openStreams.clear();
    yield* this.tidy();
    this.latest.clear();
    // A provider can't continue a stream, so it starts anew, and with it all that its chunks made the script do.
    for (const stream of this.failures.values()) if (stream) this.cut(stream);
    for (const [outermost] of this.openStreams.values()) this.cut(outermost!);
    // An alias comes after the one that its id starts with.
    for (const [alias, id] of this.aliases) {
      if (this.includes(id)) this.cutAliases.add(alias);
      yield;
    }
  }

  includes(id: string): boolean {
    return this.failures.has(id) || (this.cutAt.size > 0 && this.isCut(id));
  }

  private cut(id: string): void {
    this.cutAt.set(branchOf(id), numberOf(id));
  }

  private isCut(id: string): boolean {
    const alias = aliasIn(id);
    for (let at: string | undefined = id; at && at !== alias; at = parentOf(at, NO_ALIASES)) {
      if (numberOf(at) >= (this.cutAt.get(branchOf(at)) ?? Infinity)) return true;
    }
    return alias !== undefined && this.cutAliases.has(alias);
  }

  private isLatest(id: string): boolean {
    return this.latest.get(branchOf(id)) === numberOf(id);
  }

  private parentOf(id: string): string | undefined {
    return parentOf(id, this.aliases);
  }

  private setStreams(branch: string, ids: string[]): void {
    if (ids.length > 0) this.openStreams.set(branch, ids);
    else this.openStreams.delete(branch);
  }
}
