import { aliasFor, type Alias } from "../journal/ids.js";
import type { Secrets } from "../journal/secrets.js";

/**
 * Numbers the operations of one line of work. Only `parMap` starts new branches, and it names them
 * by their elements' places, so no id depends on timing. A `handleAI` handler works in its caller's.
 */
export class Branch {
  private count = 0;

  constructor(
    readonly name = "",
    /** The credentials that it has met. One branch's never reach another, whose timing is its own. */
    public secrets?: Secrets,
    /** The one that `name` starts with. */
    readonly alias?: Alias,
  ) {}

  nextId(): string {
    return `${this.name}${++this.count}`;
  }

  /** Gives the branch for each element of the `parMap` with this id. */
  fork(id: string): (index: number) => Branch {
    const name = aliasFor(id);
    const alias = name ? { name, id, outer: this.alias } : this.alias;
    return (index) => new Branch(`${name ?? id}.${index}.`, this.secrets, alias);
  }
}
