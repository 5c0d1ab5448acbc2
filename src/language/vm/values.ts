/**
 * What scripts compute with. A value doesn't know its type: `int` and `float` are both numbers, and
 * `null` is `()`, the empty list and the empty map alike. No script can see a value change.
 *
 * The fields of these classes are `declare`d, so that each is written once on construction.
 */
import { ERR, NONE, OK, SOME } from "../check/builtin-types.js";
import type { Constructor } from "../check/types.js";

export type Value =
  number | string | boolean | null | Uint8Array | Cons | PackedList | Compound | MapNode | Closure;

export type List = Cons | PackedList | null;
export type MapValue = MapNode | null;

/** Stands for the last measurement of memory that reached an object. */
type Mark = object | null;

export class Cons {
  declare head: Value;
  declare tail: List;
  declare mark: Mark;

  constructor(head: Value, tail: List) {
    this.head = head;
    this.tail = tail;
    this.mark = null;
  }
}

/** A stretch of an array, which is never empty. It reads as a `Cons` does: see `packed.ts`. */
export class PackedList {
  /** A `Float64Array` ends where its lists do. */
  declare readonly items: Float64Array | Value[];
  declare readonly start: number;
  declare readonly end: number;
  declare mark: Mark;

  constructor(items: Float64Array | Value[], start: number, end: number) {
    this.items = items;
    this.start = start;
    this.end = end;
    this.mark = null;
  }

  get length(): number {
    return this.end - this.start;
  }

  get head(): Value {
    return this.items[this.start] as Value;
  }

  get tail(): List {
    return this.drop(1);
  }

  /** A new node each time, so that walking the list leaves nothing behind. */
  drop(count: number): List {
    const start = this.start + count;
    return start < this.end ? new PackedList(this.items, start, this.end) : null;
  }
}

export function isListNode(value: Value): value is Cons | PackedList {
  return value instanceof Cons || value instanceof PackedList;
}

/** The fields of a record, which holds their values in the order of `names`. Make it once. */
export class RecordLayout {
  readonly kind = "record";
  /** Sorted. */
  readonly names: readonly string[];
  readonly positions: ReadonlyMap<string, number>;

  constructor(names: Iterable<string>) {
    this.names = [...names].sort();
    this.positions = new Map(this.names.map((name, position) => [name, position]));
  }
}

export const TUPLE = { kind: "tuple" } as const;

export type Shape = typeof TUPLE | RecordLayout | Constructor;

/** How many fields a `Compound` holds in itself. */
export const INLINE_FIELDS = 3;

/** A tuple, a record or a variant. Most have few fields, and so take a single allocation. */
export class Compound {
  declare readonly shape: Shape;
  declare first: Value | undefined;
  declare second: Value | undefined;
  declare third: Value | undefined;
  declare rest: Value[] | undefined;
  declare mark: Mark;

  constructor(shape: Shape, first?: Value, second?: Value, third?: Value, rest?: Value[]) {
    this.shape = shape;
    this.first = first;
    this.second = second;
    this.third = third;
    this.rest = rest;
    this.mark = null;
  }

  get size(): number {
    if (this.rest !== undefined) return INLINE_FIELDS + this.rest.length;
    if (this.third !== undefined) return 3;
    if (this.second !== undefined) return 2;
    return this.first === undefined ? 0 : 1;
  }

  at(position: number): Value {
    if (position === 0) return this.first as Value;
    if (position === 1) return this.second as Value;
    if (position === 2) return this.third as Value;
    return this.rest![position - INLINE_FIELDS] as Value;
  }

  /** Only for a compound that no script has seen yet. */
  set(position: number, value: Value): void {
    if (position === 0) this.first = value;
    else if (position === 1) this.second = value;
    else if (position === 2) this.third = value;
    else this.rest![position - INLINE_FIELDS] = value;
  }
}

/** A node of a weight-balanced search tree: see `map.ts`. */
export class MapNode {
  declare key: Value;
  declare value: Value;
  declare readonly left: MapValue;
  declare readonly right: MapValue;
  declare readonly size: number;
  declare mark: Mark;

  constructor(key: Value, value: Value, left: MapValue, right: MapValue) {
    this.key = key;
    this.value = value;
    this.left = left;
    this.right = right;
    this.size = 1 + (left === null ? 0 : left.size) + (right === null ? 0 : right.size);
    this.mark = null;
  }
}

/** Any function. It means something only to the executable that made it. */
export class Closure {
  /** The address of its routine's header. */
  declare readonly routine: number;
  declare readonly captured: Value[];
  declare mark: Mark;

  constructor(routine: number, captured: Value[]) {
    this.routine = routine;
    this.captured = captured;
    this.mark = null;
  }
}

export function makeList(elements: readonly Value[]): List {
  let list: List = null;
  for (let index = elements.length - 1; index >= 0; index--) {
    list = new Cons(elements[index] as Value, list);
  }
  return list;
}

export function listElements(list: List): Value[] {
  const elements: Value[] = [];
  for (let cell = list; cell !== null; cell = cell.tail) elements.push(cell.head);
  return elements;
}

/** A tuple (`TUPLE`), a variant (its constructor), or a record with `fields` in layout order. */
export function makeCompound(shape: Shape, fields: readonly Value[]): Compound {
  const rest = fields.length > INLINE_FIELDS ? fields.slice(INLINE_FIELDS) : undefined;
  return new Compound(shape, fields[0], fields[1], fields[2], rest);
}

export function compoundFields(compound: Compound): Value[] {
  const fields: Value[] = [];
  for (let position = 0; position < compound.size; position++) fields.push(compound.at(position));
  return fields;
}

export function recordField(record: Compound, name: string): Value {
  return record.at((record.shape as RecordLayout).positions.get(name)!);
}

export const NOTHING = new Compound(NONE);

export function some(value: Value): Compound {
  return new Compound(SOME, value);
}

export function ok(value: Value): Compound {
  return new Compound(OK, value);
}

export function err(error: Value): Compound {
  return new Compound(ERR, error);
}

/** Goes through a map in key order, in space that is logarithmic in its size. */
export class MapCursor {
  private readonly above: MapNode[] = [];

  constructor(map: MapValue) {
    this.descend(map);
  }

  next(): MapNode | undefined {
    const node = this.above.pop();
    if (node) this.descend(node.right);
    return node;
  }

  private descend(map: MapValue): void {
    for (let node = map; node !== null; node = node.left) this.above.push(node);
  }
}

/** Finds a field by name. One place in the code mostly sees one layout, so it remembers the last. */
export class FieldKey {
  private layout: Shape | null = null;
  private position = 0;

  constructor(private readonly name: string) {}

  positionIn(record: Compound): number {
    if (record.shape !== this.layout) {
      this.layout = record.shape;
      this.position = (record.shape as RecordLayout).positions.get(this.name)!;
    }
    return this.position;
  }
}
