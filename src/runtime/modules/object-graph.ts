/**
 * The checker's objects as text, and back, with their cycles and their sharing.
 *
 * Objects are numbered, and a page is some of them as JSON. A page is parsed only when one of its
 * objects is needed, and the bulky fields are followed only when they are read. So a script pays for
 * the functions that it uses, and not for the whole of each module it imports.
 */
import * as builtinTypes from "../../language/check/builtin-types.js";
import { isReference } from "../../data/json/read.js";
import { NameScope } from "../../language/check/module.js";
import * as types from "../../language/check/types.js";
import { Source } from "../../support/source.js";

/** `[]` is `undefined`, `[n]` is object n, and `["NaN"]` is a number that JSON lacks. */
type Cell = string | number | boolean | null | [] | [number] | [string];
type Fields = Record<string, unknown>;
/** What objects of one form share. The lazy fields come last, and hold objects. */
type Layout = [
  kind: "array" | "set" | "map" | "source" | "object" | "scope",
  fields?: string[],
  lazyFields?: string[],
];
type Node = [layout: number, ...cells: Cell[]];

export interface StoredGraph {
  readonly layouts: readonly Layout[];
  /** Functions, so that V8 neither keeps nor caches the text of a page that is never read. */
  readonly pages: readonly (() => string)[];
}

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
  const found = new Set(roots.filter(isReference));
  for (const each of found) {
    const parts: unknown[] = each instanceof Map ? [...each.values()] : Object.values(each);
    for (const part of parts) if (isReference(part)) found.add(part);
  }
  return [...found];
}

function isLazy(holder: Fields, name: string): boolean {
  if (holder.kind === "global") return name === "definition" || name === "scheme";
  return "exports" in holder && (name === "scope" || name === "tests");
}

export class GraphWriter {
  private readonly numbers = new Map(BUILT_IN.map((object, number) => [object, number]));
  private readonly nodes: Node[] = [];
  private readonly layouts: string[] = [];
  private readonly postponed: (() => void)[] = [];

  /** Gives the number by which to read `root`. Throws for what is not plain data. */
  add(root: object): number {
    const number = this.numberOf(root);
    // Last, so that objects that are read together share pages.
    for (let next; (next = this.postponed.shift());) next();
    return number;
  }

  /** The code of a `StoredGraph`. */
  toCode(): string {
    const pages: string[] = [];
    for (let start = 0; start < this.nodes.length; start += PAGE_LENGTH) {
      const page = JSON.stringify(this.nodes.slice(start, start + PAGE_LENGTH));
      pages.push(`() => ${JSON.stringify(page)}`);
    }
    return `{ layouts: [${this.layouts.join()}], pages: [${pages.join()}] }`;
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
    if (isReference(value)) return [this.numberOf(value)];
    if (value === undefined) return [];
    if (Object.is(value, -0)) return ["-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : [String(value)];
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    throw new TypeError(`a checked module holds a ${typeof value}, which can't be stored`);
  };

  private nodeOf(object: object): Node {
    if (Array.isArray(object)) return this.node(["array"], object);
    if (object instanceof Set) return this.node(["set"], [...object]);
    if (object instanceof Map) return this.node(["map"], [...object].flat());
    if (object instanceof Source) return this.node(["source"], [object.name, object.text]);
    if (!(object instanceof NameScope) && Object.getPrototypeOf(object) !== Object.prototype) {
      throw new TypeError(
        `a checked module holds a ${object.constructor.name}, which can't be stored`,
      );
    }
    const fields = object as Fields;
    const now = Object.keys(fields).filter((name) => !isLazy(fields, name));
    const later = Object.keys(fields).filter((name) => isLazy(fields, name));
    const values = now.map((name) => fields[name]);
    const node = this.node([object instanceof NameScope ? "scope" : "object", now, later], values);
    for (const name of later) {
      this.postponed.push(() => node.push(this.numberOf(fields[name] as object)));
    }
    return node;
  }

  private node(layout: Layout, values: readonly unknown[]): Node {
    const text = JSON.stringify(layout);
    if (!this.layouts.includes(text)) this.layouts.push(text);
    return [this.layouts.indexOf(text), ...values.map(this.cellOf)];
  }
}

export class GraphReader {
  private readonly objects = new Map(BUILT_IN.entries());
  private readonly parsed: Node[][] = [];

  constructor(private readonly stored: StoredGraph) {}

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
    const [layout, ...cells] = this.nodeAt(number - BUILT_IN.length);
    const [kind, fields = [], lazyFields = []] = this.stored.layouts[layout]!;
    switch (kind) {
      case "source":
        return keep(new Source(...(cells as [string, string])));
      case "array": {
        const array = keep<unknown[]>([]);
        for (const cell of cells) array.push(this.valueOf(cell));
        return array;
      }
      case "set": {
        const set = keep(new Set());
        for (const cell of cells) set.add(this.valueOf(cell));
        return set;
      }
      case "map": {
        const map = keep(new Map());
        for (let at = 0; at < cells.length; at += 2) {
          map.set(this.valueOf(cells[at]!), this.valueOf(cells[at + 1]!));
        }
        return map;
      }
      case "scope":
      case "object": {
        const object = keep(kind === "scope" ? new NameScope() : {}) as Fields;
        let at = 0;
        for (const name of fields) object[name] = this.valueOf(cells[at++]!);
        for (const name of lazyFields) this.defineLazily(object, name, cells[at++] as number);
        return object;
      }
    }
  }

  private defineLazily(object: Fields, name: string, number: number): void {
    Object.defineProperty(object, name, { get: () => this.get(number), enumerable: true });
  }

  private nodeAt(index: number): Node {
    const at = Math.floor(index / PAGE_LENGTH);
    const page = (this.parsed[at] ??= JSON.parse(this.stored.pages[at]!()) as Node[]);
    return page[index % PAGE_LENGTH]!;
  }
}
