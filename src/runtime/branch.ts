/**
 * Numbers the operations of one line of work. Only `parMap` starts new branches, and it names them
 * by their elements' places, so no id depends on timing. A `handleAI` handler works in its caller's.
 */
export class Branch {
  private count = 0;

  constructor(readonly name = "") {}

  nextId(): string {
    return `${this.name}${++this.count}`;
  }
}
