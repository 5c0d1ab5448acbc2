/**
 * Carries the checker's objects to another process, with their cycles and their sharing. Unlike the
 * stored library, which is read on demand, all of it is read, in order and a short page at a time.
 *
 * Objects and strings are numbered as a breadth-first walk meets them. The stream is the root, then
 * the items of each object in that order, so neither side recurses, however deep the graph is.
 */
import { isReference } from "../../data/json/read.js";
import { NameScope } from "../../language/check/module.js";
import { stringBytes } from "../../language/vm/sizes.js";
import { Source } from "../../support/source.js";
import { BUILT_IN } from "./object-graph.js";

/** Tags, each followed by its argument. */
export type Page = unknown[];

const enum Tag {
  /** Opens the stream: how many things are numbered. */
  Count,
  /** A number, a boolean, `null` or `undefined`, as it is. */
  Plain,
  /** The number of something met before. */
  Known,
  /** The start of a long string, which a `Text` ends. */
  TextPiece,
  Text,
  // A new object, with how many items it has. Those of a map or of fields are keys and values in turn.
  Array,
  Set,
  Map,
  Fields,
  Source,
  Scope,
}

type Container = unknown[] | Set<unknown> | Map<unknown, unknown> | Record<string, unknown>;

/** In items and characters. With a piece of text on top, a page still fits in one message. */
const PAGE_WEIGHT = 8192;
const PIECE_LENGTH = 32_768;

/** What V8 takes for an object, with its place in the unpacker, and for each of its items. */
const HEADER_BYTES = { array: 60, table: 172, fields: 44 };
const ITEM_BYTES = { array: 8, table: 24, fields: 6 };

export class PackedGraph {
  /** About how much memory it will take, once read. */
  readonly bytes: number = 0;
  private readonly numbers = new Map<unknown, number>(BUILT_IN.map((each, at) => [each, at]));

  /** Throws for what is not plain data. */
  constructor(private readonly root: object) {
    const { numbers } = this;
    for (const item of this.items()) {
      if (!isNumbered(item) || numbers.has(item)) continue;
      numbers.set(item, numbers.size);
      this.bytes += bytesOf(item);
    }
  }

  *pages(): Generator<Page> {
    let page: Page = [Tag.Count, this.numbers.size];
    let weight = 0;
    for (const [tag, argument] of this.tagged()) {
      page.push(tag, argument);
      weight += typeof argument === "string" ? 1 + argument.length : 1;
      if (weight < PAGE_WEIGHT) continue;
      yield page;
      page = [];
      weight = 0;
    }
    yield page;
  }

  /** It also goes through the objects that are numbered along the way. */
  private *items(): Generator<unknown> {
    yield this.root;
    for (const [each, number] of this.numbers) {
      if (number >= BUILT_IN.length && isReference(each)) yield* itemsOf(each);
    }
  }

  private *tagged(): Generator<[Tag, unknown]> {
    let met = BUILT_IN.length;
    for (const item of this.items()) {
      if (!isNumbered(item)) {
        yield [Tag.Plain, item];
        continue;
      }
      const number = this.numbers.get(item)!;
      if (number < met) {
        yield [Tag.Known, number];
        continue;
      }
      met++;
      if (isReference(item)) yield [tagOf(item), itemsOf(item).length];
      else yield* piecesOf(item);
    }
  }
}

function isNumbered(item: unknown): item is object | string {
  return isReference(item) || typeof item === "string";
}

function itemsOf(object: object): readonly unknown[] {
  if (Array.isArray(object)) return object;
  if (object instanceof Set) return [...object];
  const items: unknown[] = [];
  for (const [key, value] of object instanceof Map ? object : Object.entries(object)) {
    items.push(key, value);
  }
  return items;
}

function tagOf(object: object): Tag {
  if (Array.isArray(object)) return Tag.Array;
  if (object instanceof Set) return Tag.Set;
  if (object instanceof Map) return Tag.Map;
  if (object instanceof Source) return Tag.Source;
  if (object instanceof NameScope) return Tag.Scope;
  if (Object.getPrototypeOf(object) === Object.prototype) return Tag.Fields;
  throw new TypeError(`a checked module holds a ${object.constructor.name}, which can't be sent`);
}

function bytesOf(item: object | string): number {
  if (typeof item === "string") return stringBytes(item.length);
  const isTable = item instanceof Map || item instanceof Set;
  const kind = Array.isArray(item) ? "array" : isTable ? "table" : "fields";
  return HEADER_BYTES[kind] + ITEM_BYTES[kind] * itemsOf(item).length;
}

function* piecesOf(text: string): Generator<[Tag, string]> {
  let start = 0;
  for (; text.length - start > PIECE_LENGTH; start += PIECE_LENGTH) {
    yield [Tag.TextPiece, text.slice(start, start + PIECE_LENGTH)];
  }
  yield [Tag.Text, text.slice(start)];
}

export class GraphUnpacker {
  /** By number, with how many items each is to be given. */
  private known: unknown[] = [];
  private sizes = new Uint32Array();
  private met = BUILT_IN.length;
  private readonly top: unknown[] = [];
  /** The object that is being filled. */
  private container: Container = this.top;
  private containerNumber = 0;
  private size = 1;
  private filled = 0;
  private key: unknown;
  private text = "";

  /** It is whole once every page has been read. */
  get root(): unknown {
    return this.top[0];
  }

  read(page: Page): void {
    for (let at = 0; at < page.length; at += 2) {
      const tag = page[at] as Tag;
      const argument = page[at + 1];
      if (tag === Tag.Plain) this.put(argument);
      else if (tag === Tag.Known) this.put(this.known[argument as number]);
      else if (tag === Tag.Count) this.makeRoom(argument as number);
      else if (tag === Tag.TextPiece) this.text += argument as string;
      else if (tag === Tag.Text) this.putNew(this.text + (argument as string), 0);
      else this.putNew(emptyOf(tag, argument as number), argument as number);
    }
  }

  private makeRoom(count: number): void {
    this.known = new Array<unknown>(count);
    this.sizes = new Uint32Array(count);
    for (const [number, object] of BUILT_IN.entries()) this.known[number] = object;
  }

  private putNew(item: unknown, size: number): void {
    this.text = "";
    this.known[this.met] = item;
    this.sizes[this.met++] = size;
    this.put(item);
  }

  private put(item: unknown): void {
    while (this.filled === this.size) {
      this.container = this.known[++this.containerNumber] as Container;
      this.size = this.sizes[this.containerNumber]!;
      this.filled = 0;
    }
    const { container } = this;
    const position = this.filled++;
    if (Array.isArray(container)) container[position] = item;
    else if (container instanceof Set) container.add(item);
    else if (position % 2 === 0) this.key = item;
    else if (container instanceof Map) container.set(this.key, item);
    else container[this.key as string] = item;
  }
}

function emptyOf(tag: Tag, size: number): object {
  switch (tag) {
    case Tag.Array:
      return new Array<unknown>(size);
    case Tag.Set:
      return new Set();
    case Tag.Map:
      return new Map();
    case Tag.Source:
      return new Source("", "");
    case Tag.Scope:
      return new NameScope();
    default:
      return {};
  }
}
