/**
 * Each request of a conversation repeats the one before. So a list in a request is written as
 * `{"$list": 7, "from": 5, "keep": 12, "add": […]}`: list 7 is the first 12 elements of list 5, and then these.
 */
import { isStoredObject, type Stored, type StoredObject } from "./stored.js";

/** A node of a trie: the first list that began with the elements that lead here. */
interface Prefix {
  readonly list: number;
  readonly longer: Map<string, Prefix>;
}

function mapFields(args: readonly Stored[], change: (value: Stored) => Stored): Stored[] {
  return args.map((argument) =>
    isStoredObject(argument)
      ? Object.fromEntries(Object.entries(argument).map(([key, value]) => [key, change(value)]))
      : argument,
  );
}

export class ListWriter {
  private readonly root: Prefix = { list: 0, longer: new Map() };

  /** `count` is the highest number that the journal has given to a list. */
  constructor(private count: number) {}

  shorten(args: readonly Stored[]): Stored[] {
    return mapFields(args, (value) =>
      Array.isArray(value) && isStoredObject(value[0]) ? this.share(value) : value,
    );
  }

  private share(elements: readonly Stored[]): StoredObject {
    const $list = ++this.count;
    let known = { from: 0, keep: 0 };
    let prefix = this.root;
    for (const [index, element] of elements.entries()) {
      const text = JSON.stringify(element);
      const found = prefix.longer.get(text);
      if (found) known = { from: found.list, keep: index + 1 };
      else prefix.longer.set(text, { list: $list, longer: new Map() });
      prefix = found ?? prefix.longer.get(text)!;
    }
    return { $list, ...(known.keep > 0 && known), add: elements.slice(known.keep) };
  }
}

export class ListReader {
  count = 0;
  private readonly lists = new Map<Stored | undefined, Stored[]>();

  expand(args: readonly Stored[], refuse: (problem: string) => never): Stored[] {
    return mapFields(args, (value) => {
      if (!isStoredObject(value) || typeof value.$list !== "number") return value;
      const { $list, from, keep = 0, add } = value;
      const earlier = from === undefined ? [] : this.lists.get(from);
      if (!earlier || typeof keep !== "number" || keep > earlier.length || !Array.isArray(add)) {
        return refuse("it continues a list that no earlier line has");
      }
      const list = earlier.slice(0, keep).concat(add);
      this.lists.set($list, list);
      this.count = Math.max(this.count, $list);
      return list;
    });
  }
}
