/**
 * Each request of a conversation repeats most of the one before. So a list of records in a request is
 * written as pieces of earlier lists, and what is new: docs/reference/formats.md has the form.
 * Nobody keeps the elements to do so. Their digests are enough to find them again, and to compare
 * two requests.
 */
import type { Pausable } from "../support/work.js";
import { digestOf, isStoredObject, type Stored, type StoredObject } from "./stored.js";

/** Some elements of list `from`, and then those in `add`. */
type Piece = { from?: number; skip?: number; keep?: number; add: Stored[] };

/** The elements of lists that each begin with the whole of the one before, kept once. */
interface Strand {
  readonly elements: Stored[];
  /** The number of the last such list, which has them all. */
  latest: number;
  bytes: number;
}

/** A shorter text is written again, as saying where it was would save nothing. */
const MIN_SHARED_LENGTH = 200;
/** However long they are, these are kept for the next request. */
const MIN_LISTS = 8;
const SLOT_BYTES = 8;
const DIGEST_BYTES = 64;
const ENTRY_BYTES = 96;

/** Changes the fields of each argument that is a record, as those are where a list may be. */
export function* mapFields(
  args: readonly Stored[],
  change: (value: Stored[] | StoredObject) => Pausable<Stored>,
): Pausable<Stored[]> {
  const changed = [...args];
  for (const [index, argument] of args.entries()) {
    if (!isStoredObject(argument)) continue;
    for (const [key, value] of Object.entries(argument)) {
      if (!isList(value) && !isShortened(value)) continue;
      if (changed[index] === argument) changed[index] = { ...argument };
      (changed[index] as StoredObject)[key] = yield* change(value);
    }
  }
  return changed;
}

function isList(value: Stored): value is Stored[] {
  return Array.isArray(value) && isStoredObject(value[0]);
}

function isShortened(value: Stored): value is StoredObject {
  return isStoredObject(value) && typeof value.$list === "number";
}

/** The lists that later lines may refer to. A resumed run goes on with those that it has read. */
export class SharedLists {
  private count = 0;
  private readonly lists = new Map<number, { readonly strand: Strand; readonly length: number }>();
  private strandBytes = 0;
  /** By digest: where the element was last. Only writing needs it. */
  private places: Map<Stored, { readonly strand: Strand; readonly at: number }> | undefined;

  get bytes(): number {
    return this.strandBytes + ENTRY_BYTES * (this.lists.size + (this.places?.size ?? 0));
  }

  /** Gives a written list's elements, each as `keep` made it when it was new. */
  *read(
    written: Stored[] | StoredObject,
    keep: (elements: Stored[]) => Pausable<Stored[]>,
    refuse: (problem: string) => never,
  ): Pausable<Stored[]> {
    if (Array.isArray(written)) return yield* keep(written);
    const { $list, then = [], oldest } = written;
    const pieces: Piece[] = [];
    for (const piece of [written, then].flat()) {
      if (!this.isPiece(piece)) refuse("it continues a list that no earlier line has");
      pieces.push({ ...piece, add: yield* keep(piece.add) });
    }
    const { elements } = this.add($list as number, pieces);
    if (typeof oldest === "number") this.forgetWhile((number) => number < oldest);
    return [...elements];
  }

  /** Gives what to write for a list. Old lists are forgotten, to hold about `maxBytes` at most. */
  *write(list: Stored[], maxBytes: number): Pausable<StoredObject> {
    const digests: string[] = [];
    const lengths: number[] = [];
    for (const element of list) {
      const { digest, length } = yield* digestOf(element);
      digests.push(digest);
      lengths.push(length);
      yield;
    }
    if (!this.places) yield* this.findPlaces();
    const $list = this.count + 1;
    const pieces = this.piecesOf(digests, lengths);
    this.add($list, pieces);

    let end = 0;
    const [first, ...then] = pieces.map((piece) => {
      const start = end + (piece.keep ?? 0);
      end = start + piece.add.length;
      return { ...piece, add: list.slice(start, end) };
    });
    const written: StoredObject = { $list, ...first, ...(then.length > 0 && { then }) };
    if (this.bytes <= maxBytes) return written;
    this.forgetWhile(() => this.bytes > maxBytes / 2 && this.lists.size > MIN_LISTS);
    const [oldest] = this.lists.keys();
    return { ...written, oldest: oldest! };
  }

  private isPiece(piece: Stored): piece is Piece {
    if (!isStoredObject(piece) || !Array.isArray(piece.add)) return false;
    const { from, skip = 0, keep = 0 } = piece;
    const length = from === undefined ? 0 : this.lists.get(from as number)?.length;
    return isCount(skip) && isCount(keep) && length !== undefined && skip + keep <= length;
  }

  /** It looks from the end, where the elements are that tell one conversation from another. */
  private piecesOf(digests: readonly string[], lengths: readonly number[]): Piece[] {
    const places = this.places!;
    const likeliest = places.get(digests.findLast((digest) => places.has(digest)) ?? null)?.strand;
    const continued = likeliest?.elements.every((digest, at) => digest === digests[at]);
    const start = continued ? likeliest!.elements.length : 0;

    const pieces: Piece[] = [];
    let end = digests.length;
    for (let at = end - 1; at >= start; at--) {
      const place = places.get(digests[at]!);
      if (!place) continue;
      const { elements, latest } = place.strand;
      let keep = 0;
      let length = 0;
      while (at - keep >= start && elements[place.at - keep] === digests[at - keep]) {
        length += lengths[at - keep++]!;
      }
      const skip = place.at + 1 - keep;
      const isCommonStart = skip === 0 && keep === at + 1;
      if (length < MIN_SHARED_LENGTH && !isCommonStart) continue;
      pieces.push({
        from: latest,
        ...(skip > 0 && { skip }),
        keep,
        add: digests.slice(at + 1, end),
      });
      end = at + 1 - keep;
      at = end;
    }
    const add = digests.slice(start, end);
    if (continued) pieces.push({ from: likeliest!.latest, keep: start, add });
    else if (add.length > 0) pieces.push({ add });
    return pieces.reverse();
  }

  private add(number: number, pieces: readonly Piece[]): Strand {
    const sources = pieces.map(({ from }) => this.lists.get(from!)?.strand);
    const isContinued = sources[0] !== undefined && sources[0].elements.length === pieces[0]!.keep;
    const strand = isContinued ? sources[0]! : { elements: [], latest: number, bytes: ENTRY_BYTES };
    const { elements } = strand;
    const known = elements.length;
    let bytes = 0;
    for (const [index, { skip = 0, keep = 0, add }] of pieces.entries()) {
      const kept = index === 0 && isContinued ? 0 : keep;
      for (let at = skip; at < skip + kept; at++) elements.push(sources[index]!.elements[at]!);
      for (const element of add) elements.push(element);
      bytes += SLOT_BYTES * kept + (SLOT_BYTES + DIGEST_BYTES) * add.length;
    }
    strand.latest = number;
    strand.bytes += bytes;
    this.strandBytes += isContinued ? bytes : strand.bytes;
    this.lists.set(number, { strand, length: elements.length });
    this.count = Math.max(this.count, number);
    this.notePlaces(strand, known);
    return strand;
  }

  private *findPlaces(): Pausable {
    this.places = new Map();
    for (const [number, { strand }] of this.lists) {
      if (strand.latest === number) this.notePlaces(strand, 0);
      yield;
    }
  }

  private notePlaces(strand: Strand, from: number): void {
    for (let at = from; this.places && at < strand.elements.length; at++) {
      this.places.set(strand.elements[at]!, { strand, at });
    }
  }

  private forgetWhile(isTooOld: (number: number) => boolean): void {
    for (const [number, { strand }] of this.lists) {
      if (!isTooOld(number)) return;
      this.lists.delete(number);
      if (strand.latest !== number) continue;
      this.strandBytes -= strand.bytes;
      for (const digest of strand.elements) {
        if (this.places?.get(digest)?.strand === strand) this.places.delete(digest);
      }
    }
  }
}

export function* digestsOf(elements: Stored[]): Pausable<Stored[]> {
  const digests: string[] = [];
  for (const element of elements) {
    digests.push((yield* digestOf(element)).digest);
    yield;
  }
  return digests;
}

function isCount(value: Stored): value is number {
  return Number.isInteger(value) && (value as number) >= 0;
}
