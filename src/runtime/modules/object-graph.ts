/**
 * The checker's objects as text, and back, with their cycles and their sharing.
 *
 * Objects are numbered, and each page is some of them as JSON. A page is parsed only
 * when one of its objects is needed, and the bulky fields are followed only when they are read. So
 * a script pays for the functions that it uses, and not for the whole of each module it imports.
 */
import * as builtinTypes from "../../language/check/builtin-types.js";
import { Scope } from "../../language/check/scope.js";
import * as types from "../../language/check/types.js";
import { Source } from "../../support/source.js";

/** `[]` is `undefined`, `[n]` is object n, and `["NaN"]` is a number that JSON lacks. */
type Cell = string | number | boolean | null | [] | [number] | [string];
type Fields = Record<string, unknown>;
type Node =
  | ["array" | "set" | "map" | "source", Cell[]]
  /** With the numbers of the objects in its lazy fields. */
  | ["object" | "scope", Record<string, Cell>, Record<string, number>?];

const PAGE_LENGTH = 64;

/** They are compared by identity, so they are never copied. They take the first numbers. */
export const BUILT_IN: readonly object[] = reachableFrom(byName({ ...types, ...builtinTypes }));

/** Bundlers differ over the order of a module's exports. */
function byName(exports: Fields): unknown[] {
  return Object.keys(exports)
    .sort()
    .map((name) => exports[name]);
}

function reachableFrom(roots: readonly unknown[]): object[] {
  const found = new Set(roots.filter(isObject));
  for (const each of found) {
    const parts: unknown[] = each instanceof Map ? [...each.values()] : Object.values(each);
    for (const part of parts) if (isObject(part)) found.add(part);
  }
  return [...found];
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isLazy(holder: Fields, name: string): boolean {
  if (holder.kind === "global") return name === "definition" || name === "scheme";
  return "exports" in holder && (name === "scope" || name === "tests");
}

export class GraphWriter {
  private readonly numbers = new Map(BUILT_IN.map((object, number) => [object, number]));
  private readonly nodes: Node[] = [];
  private readonly postponed: (() => void)[] = [];

  /** Gives the number by which to read `root`. Throws for what is not plain data. */
  add(root: object): number {
    const number = this.numberOf(root);
    // Last, so that objects that are read together share pages.
    for (let next; (next = this.postponed.shift());) next();
    return number;
  }

  pages(): string[] {
    const pages: string[] = [];
    for (let start = 0; start < this.nodes.length; start += PAGE_LENGTH) {
      pages.push(JSON.stringify(this.nodes.slice(start, start + PAGE_LENGTH)));
    }
    return pages;
  }

  private numberOf(object: object): number {
    let number = this.numbers.get(object);
    if (number === undefined) {
      number = this.numbers.size;
      this.numbers.set(object, number);
      this.nodes[number - BUILT_IN.length] = this.nodeOf(object);
    }
    return number;
  }

  private readonly cellOf = (value: unknown): Cell => {
    if (isObject(value)) return [this.numberOf(value)];
    if (value === undefined) return [];
    if (Object.is(value, -0)) return ["-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : [String(value)];
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    throw new TypeError(`a checked module holds a ${typeof value}, which can't be stored`);
  };

  private nodeOf(object: object): Node {
    if (Array.isArray(object)) return ["array", object.map(this.cellOf)];
    if (object instanceof Set) return ["set", [...object].map(this.cellOf)];
    if (object instanceof Map) return ["map", [...object].flat().map(this.cellOf)];
    if (object instanceof Source) return ["source", [object.name, object.text]];
    if (!(object instanceof Scope) && Object.getPrototypeOf(object) !== Object.prototype) {
      throw new TypeError(
        `a checked module holds a ${object.constructor.name}, which can't be stored`,
      );
    }
    const entries = Object.entries(object as Fields);
    const later = entries.filter(([name]) => isLazy(object as Fields, name));
    const now = entries.filter((entry) => !later.includes(entry));
    const cells = Object.fromEntries(now.map(([name, value]) => [name, this.cellOf(value)]));
    if (later.length === 0) return [object instanceof Scope ? "scope" : "object", cells];
    const lazy: Record<string, number> = {};
    for (const [name, value] of later) {
      this.postponed.push(() => (lazy[name] = this.numberOf(value as object)));
    }
    return ["object", cells, lazy];
  }
}

export class GraphReader {
  private readonly objects = new Map(BUILT_IN.entries());
  private readonly parsed: Node[][] = [];

  constructor(private readonly pages: readonly string[]) {}

  /** The same object each time. */
  get(number: number): object {
    return this.objects.get(number) ?? this.build(number);
  }

  private readonly valueOf = (cell: Cell): unknown => {
    if (!Array.isArray(cell)) return cell;
    const content = cell[0];
    if (typeof content === "number") return this.get(content);
    return content === undefined ? undefined : Number(content);
  };

  /** Each object is known before its parts are read, as they may lead back to it. */
  private build(number: number): object {
    const keep = <Made extends object>(made: Made): Made => {
      this.objects.set(number, made);
      return made;
    };
    const node = this.nodeAt(number - BUILT_IN.length);
    switch (node[0]) {
      case "source":
        return keep(new Source(...(node[1] as [string, string])));
      case "array": {
        const array = keep<unknown[]>([]);
        for (const cell of node[1]) array.push(this.valueOf(cell));
        return array;
      }
      case "set": {
        const set = keep(new Set());
        for (const cell of node[1]) set.add(this.valueOf(cell));
        return set;
      }
      case "map": {
        const [map, cells] = [keep(new Map()), node[1]];
        for (let at = 0; at < cells.length; at += 2) {
          map.set(this.valueOf(cells[at]!), this.valueOf(cells[at + 1]!));
        }
        return map;
      }
      case "scope":
      case "object": {
        const [kind, cells, lazy] = node;
        const object = keep(kind === "scope" ? new Scope() : cells) as Fields;
        for (const name in cells) object[name] = this.valueOf(cells[name]!);
        for (const name in lazy) this.defineLazily(object, name, lazy[name]!);
        return object;
      }
    }
  }

  private defineLazily(object: Fields, name: string, number: number): void {
    Object.defineProperty(object, name, { get: () => this.get(number), enumerable: true });
  }

  private nodeAt(index: number): Node {
    const at = Math.floor(index / PAGE_LENGTH);
    const page = (this.parsed[at] ??= JSON.parse(this.pages[at]!) as Node[]);
    return page[index % PAGE_LENGTH]!;
  }
}
