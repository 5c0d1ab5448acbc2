import type { Assignment, Statement, Value } from "toml/lib/parser.js";
import type { Source, Span } from "../support/source.js";
import type { Part } from "./document.js";
import { TOML_TOKEN } from "./masked-text.js";
import type { KeyPath } from "./toml-values.js";

/** Offsets of a key and of its value. A table's header stands for both. */
interface Place {
  key: number;
  value: number;
  readonly inner: Map<string | number, Place>;
}

/** Finds the keys of a TOML file in its text. */
export class TomlPlaces {
  private readonly top: Place = { key: 0, value: 0, inner: new Map() };

  constructor(
    statements: readonly Statement[],
    private readonly source: Source,
  ) {
    let table = this.top;
    for (const statement of statements) {
      if ("key" in statement) {
        addAssignment(table, statement);
        continue;
      }
      table = descend(this.top, statement.value, statement.offset);
      if (statement.type === "ArrayPath") table = child(table, table.inner.size, statement.offset);
      table.key = table.value = statement.offset;
    }
  }

  span(path: KeyPath, part: Part): Span {
    let place = this.top;
    for (const key of path) {
      const next = place.inner.get(key);
      if (!next) return this.spanFrom(place.key);
      place = next;
    }
    return this.spanFrom(place[part]);
  }

  /** One token, or from an opening bracket to the last closing one on its line. */
  private spanFrom(start: number): Span {
    const { source } = this;
    const pattern = new RegExp(`\\[.*\\]|\\{.*\\}|${TOML_TOKEN.source}`, "y");
    pattern.lastIndex = start;
    return { source, start, end: start + (pattern.exec(source.text)?.[0].length ?? 1) };
  }
}

function addAssignment(table: Place, { key, value, offset }: Assignment): void {
  addValue(descend(table, key, offset), value);
}

function addValue(place: Place, node: Value): void {
  place.value = node.offset;
  if (node.type === "Array") {
    node.value.forEach((item, index) => addValue(child(place, index, item.offset), item));
  } else if (node.type === "InlineTable") {
    for (const assignment of node.value) addAssignment(place, assignment);
  }
}

function descend(from: Place, keys: readonly string[], offset: number): Place {
  let place = from;
  for (const key of keys) {
    // A path through an array of tables means its latest table.
    place = child(place.inner.get(place.inner.size - 1) ?? place, key, offset);
  }
  return place;
}

function child(parent: Place, key: string | number, offset: number): Place {
  const place = parent.inner.get(key) ?? { key: offset, value: offset, inner: new Map() };
  parent.inner.set(key, place);
  return place;
}
