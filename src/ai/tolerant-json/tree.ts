import { Pace, stepsToScan } from "../../support/pace.js";
import type { Pausable, Work } from "../../support/work.js";

/** JSON that survives a round trip: numbers keep their digits, and keys their order. */
export type JsonTree = null | boolean | string | JsonNumber | JsonTree[] | JsonMembers;
export type JsonMembers = Map<string, JsonTree>;

export class JsonNumber {
  constructor(readonly text: string) {}
}

/** About what a tree takes, with the room that its containers keep to grow. */
export const TREE_BYTES = { array: 96, item: 16, object: 200, member: 64, scalar: 48 } as const;

const PIECES_JOINED_AT_ONCE = 4096;

/** The text stays charged to `work`. */
export function writeTree(tree: JsonTree, work: Work): Pausable<string> {
  return new TreeWriter(work).whole(tree);
}

class TreeWriter {
  private readonly pace = new Pace();
  private written = "";
  private pieces: string[] = [];

  constructor(private readonly work: Work) {}

  *whole(tree: JsonTree): Pausable<string> {
    if (isContainer(tree)) yield* this.container(tree);
    else this.scalar(tree);
    this.flush();
    return this.written;
  }

  private *container(container: JsonTree[] | JsonMembers): Pausable {
    const isArray = Array.isArray(container);
    let separator = "";
    this.pieces.push(isArray ? "[" : "{");
    for (const [key, member] of container.entries()) {
      this.pieces.push(separator);
      separator = ",";
      if (typeof key === "string") {
        this.scalar(key);
        this.pieces.push(":");
      }
      if (isContainer(member)) yield* this.container(member);
      else this.scalar(member);
      if (this.pieces.length >= PIECES_JOINED_AT_ONCE) this.flush();
      if (this.pace.isDue()) yield;
    }
    this.pieces.push(isArray ? "]" : "}");
  }

  private scalar(scalar: JsonTree): void {
    const text = scalar instanceof JsonNumber ? scalar.text : JSON.stringify(scalar);
    this.pace.steps += stepsToScan(text.length);
    this.pieces.push(text);
  }

  private flush(): void {
    const text = this.pieces.join("");
    this.work.hold(2 * text.length);
    this.written += text;
    this.pieces = [];
  }
}

export function isContainer(tree: JsonTree): tree is JsonTree[] | JsonMembers {
  return Array.isArray(tree) || tree instanceof Map;
}
