/**
 * Measures the memory that some values hold, counting what they share once.
 *
 * A string has no identity, so two equal strings may or may not be one in memory. The survey counts
 * them once and makes that true, by pointing each reference at the first that it met.
 */
import { WrittenNumber } from "./json/numbers.js";
import {
  BOXED_NUMBER_BYTES,
  byteArrayBytes,
  closureBytes,
  compoundBytes,
  CONS_BYTES,
  MAP_NODE_BYTES,
  PACKED_ELEMENT_BYTES,
  PACKED_NODE_BYTES,
  SLOT_BYTES,
  stringBytes,
} from "./sizes.js";
import { Compound, Cons, MapNode, PackedList, type Closure, type Value } from "./values.js";

/** V8 hashes a longer string by its length alone, which would make a table of them quadratic. */
const MAX_HASHED_LENGTH = 16_383;
const FINGERPRINT_SAMPLES = 64;
/** Short strings are looked up only among the first few, which are likely the most shared. */
const MAX_SHORT_LENGTH = 32;
const MAX_SHORT_STRINGS = 4096;
/** Within what a JavaScript `Map` can hold. */
const MAX_STRINGS = 2 ** 23;

const ITEMS_PER_VISIT = 1024;

/** The elements of a packed list's array from `start` on. Its lists keep them all alive. */
class Items {
  constructor(
    readonly values: Value[],
    readonly start: number,
  ) {}
}

interface Root {
  addTo(survey: HeapSurvey): void;
}

type Holder = Cons | PackedList | Items | Compound | MapNode | Closure;

export class HeapSurvey {
  bytes = 0;
  private references = 0;
  private readonly pending: Holder[] = [];
  private roots: Root[] = [];
  private readonly mark = {};
  private readonly arrays = new WeakSet<object>();
  private readonly strings = new Map<string, string>();
  private readonly longStrings = new Map<number, string>();
  private readonly longLengths = new Set<number>();

  /** Counting stops once it passes `ceiling`. */
  constructor(private readonly ceiling: number) {}

  addBytes(bytes: number): void {
    this.bytes += bytes;
  }

  addAll(roots: Value[]): void {
    this.bytes += SLOT_BYTES * roots.length;
    this.reachAll(roots);
  }

  /** For what may be too many to add at once. None may lose a value to another in the meantime. */
  addInTurn(roots: Root[]): void {
    this.roots = roots;
  }

  /** Follows about so many references from what was added. Gives whether `bytes` is now final. */
  advance(objects: number): boolean {
    const end = this.references + objects;
    while (this.references < end) {
      const next = this.pending.pop();
      if (this.bytes > this.ceiling) return true;
      if (next) this.visit(next);
      else if (this.roots.length > 0) this.roots.pop()!.addTo(this);
      else return true;
    }
    return false;
  }

  /** False only for a long text that was not found. It doesn't read the text. */
  readonly mayHold = ({ length }: string): boolean =>
    length <= MAX_HASHED_LENGTH || this.longLengths.has(length);

  private visit(object: Holder): void {
    if (object instanceof Cons) {
      this.bytes += CONS_BYTES;
      this.reach(object.tail);
      object.head = this.reach(object.head);
    } else if (object instanceof Compound) {
      const { size } = object;
      this.bytes += compoundBytes(size);
      if (object instanceof WrittenNumber) this.bytes += stringBytes(object.digits.length);
      for (let position = 0; position < size; position++) {
        object.set(position, this.reach(object.at(position)));
      }
    } else if (object instanceof MapNode) {
      this.bytes += MAP_NODE_BYTES;
      object.key = this.reach(object.key);
      object.value = this.reach(object.value);
      this.reach(object.left);
      this.reach(object.right);
    } else if (object instanceof PackedList) {
      this.bytes += PACKED_NODE_BYTES;
      this.reachItems(object.items);
    } else if (object instanceof Items) {
      const { values, start } = object;
      const end = Math.min(start + ITEMS_PER_VISIT, values.length);
      if (end < values.length) this.pending.push(new Items(values, end));
      this.bytes += PACKED_ELEMENT_BYTES * (end - start);
      this.reachAll(values, start, end);
    } else {
      this.bytes += closureBytes(object.captured.length);
      this.reachAll(object.captured);
    }
  }

  private reachAll(values: Value[], start = 0, end = values.length): void {
    for (let index = start; index < end; index++) {
      const value = values[index];
      if (value !== undefined) values[index] = this.reach(value);
    }
  }

  /** Gives what the reference should hold from now on. */
  private reach(value: Value): Value {
    this.references++;
    if (typeof value === "string") return this.reachString(value);
    if (typeof value === "number") {
      if ((value | 0) !== value) this.bytes += BOXED_NUMBER_BYTES;
    } else if (value instanceof Uint8Array) {
      this.reachArray(value);
    } else if (typeof value === "object" && value !== null && value.mark !== this.mark) {
      value.mark = this.mark;
      this.pending.push(value);
    }
    return value;
  }

  private reachItems(items: Float64Array | Value[]): void {
    if (!Array.isArray(items)) return this.reachArray(items);
    if (!this.arrays.has(items)) this.pending.push(new Items(items, 0));
    this.arrays.add(items);
  }

  private reachArray(array: Uint8Array | Float64Array): void {
    if (!this.arrays.has(array)) this.bytes += byteArrayBytes(array.byteLength);
    this.arrays.add(array);
  }

  private reachString(text: string): string {
    // Looking at a string flattens it, which takes the very memory that has run out.
    if (text.length <= 1 || this.bytes > this.ceiling) return text;
    this.references += text.length >> 6;
    const bytes = stringBytes(text.length);
    if (text.length > MAX_HASHED_LENGTH) {
      const isNew = !this.longLengths.has(text.length);
      if (isNew && this.bytes + bytes > this.ceiling) {
        this.bytes += bytes;
        return text;
      }
      this.longLengths.add(text.length);
      const key = fingerprint(text);
      const known = this.longStrings.get(key);
      if (known === text) return known;
      this.longStrings.set(key, text);
    } else {
      const known = this.strings.get(text);
      if (known !== undefined) return known;
      const capacity = text.length > MAX_SHORT_LENGTH ? MAX_STRINGS : MAX_SHORT_STRINGS;
      if (this.strings.size < capacity) this.strings.set(text, text);
    }
    this.bytes += bytes;
    return text;
  }
}

function fingerprint(text: string): number {
  const stride = Math.floor(text.length / FINGERPRINT_SAMPLES);
  let hash = text.length;
  for (let sample = 0; sample < FINGERPRINT_SAMPLES; sample++) {
    hash = Math.imul(hash, 31) + text.charCodeAt(sample);
    hash = Math.imul(hash, 31) + text.charCodeAt(sample * stride);
    hash = Math.imul(hash, 31) + text.charCodeAt(text.length - 1 - sample);
  }
  return hash;
}
