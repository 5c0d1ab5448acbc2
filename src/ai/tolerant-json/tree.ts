import { Pace, stepsToScan } from "../../support/pace.js";
import type { Pausable, Work } from "../../support/work.js";

/** JSON that survives a round trip: numbers keep their digits, and keys their order. */
export type JsonTree = null | boolean | string | JsonNumber | JsonTree[] | JsonMembers;
export type JsonMembers = Map<string, JsonTree>;

export class JsonNumber {
  constructor(readonly text: string) {}
}

/** About what a tree takes, with the room that its containers keep to grow. */
export const TREE_BYTES = { array: 48, item: 16, object: 200, member: 64, scalar: 48 } as const;

const PIECES_JOINED_AT_ONCE = 4096;

/** The text stays charged to `work`. */
export function* writeTree(tree: JsonTree, work: Work): Pausable<string> {
  const pace = new Pace();
  let written = "";
  let pieces: string[] = [];
  const flush = (): void => {
    const text = pieces.join("");
    work.hold(2 * text.length);
    written += text;
    pieces = [];
  };
  const writeScalar = (scalar: JsonTree): void => {
    const text = scalar instanceof JsonNumber ? scalar.text : JSON.stringify(scalar);
    pace.steps += stepsToScan(text.length);
    pieces.push(text);
  };
  function* write(container: JsonTree[] | JsonMembers): Pausable {
    const isArray = Array.isArray(container);
    let separator = "";
    pieces.push(isArray ? "[" : "{");
    for (const [key, member] of container.entries()) {
      pieces.push(separator);
      separator = ",";
      if (typeof key === "string") {
        writeScalar(key);
        pieces.push(":");
      }
      if (isContainer(member)) yield* write(member);
      else writeScalar(member);
      if (pieces.length >= PIECES_JOINED_AT_ONCE) flush();
      if (pace.isDue()) yield;
    }
    pieces.push(isArray ? "]" : "}");
  }
  if (isContainer(tree)) yield* write(tree);
  else writeScalar(tree);
  flush();
  return written;
}

export function isContainer(tree: JsonTree): tree is JsonTree[] | JsonMembers {
  return Array.isArray(tree) || tree instanceof Map;
}
