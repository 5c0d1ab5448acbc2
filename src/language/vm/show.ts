/** `show`. A value says most of what it is; its type tells `5` from `5.0`, and `()` from `[]`. */
import { runAtOnce } from "../../support/work.js";
import { expand, fieldTypes, recordShape } from "../check/type-structure.js";
import { UNKNOWN, type Type } from "../check/types.js";
import { WrittenNumber } from "./json/numbers.js";
import type { Meter } from "./meter.js";
import { asPausable, PIECE, resumably, type Pieces } from "./pieces.js";
import { TextBuilder } from "./text.js";
import { Compound, isListNode, MapCursor, MapNode } from "./values.js";
import type { List, Shape, Value } from "./values.js";

/** Text to write, a value to show, or the rest of a list, a map, a string or some bytes. */
type Task =
  | string
  | { readonly kind: "value"; readonly value: Value; readonly type: Type }
  | { readonly kind: "elements"; readonly list: List; readonly type: Type }
  | { readonly kind: "entries"; readonly cursor: MapCursor; readonly types: readonly Type[] }
  | { readonly kind: "string"; readonly string: string; readonly start: number }
  | { readonly kind: "bytes"; readonly bytes: Uint8Array };

/** A recursive type with parameters is unfolded afresh at each level, so the cache has to end. */
const MAX_CACHED_TYPES = 1024;

const TASK_BYTES = 64;

export function show(value: Value, type: Type, meter: Meter): string {
  if (typeof value !== "object") return showScalar(value, type, meter);
  return runAtOnce(asPausable(new Printer(meter).start(value, expand(type))));
}

/** For the interpreter, which can pause it. */
export function showResumably(value: Value, type: Type, meter: Meter): string {
  if (typeof value !== "object") return showScalar(value, type, meter);
  return resumably(meter, new Printer(meter).start(value, expand(type)));
}

function showScalar(value: string | number | boolean, type: Type, meter: Meter): string {
  if (typeof value !== "number") return String(value);
  const text = showNumber(value, expand(type));
  meter.allocateString(text.length);
  return text;
}

/** The fewest digits that read back as the same number, with a point and no exponent. */
export function showFloat(number: number): string {
  const text = compactFloat(number);
  if (!Number.isFinite(number)) return text;
  if (!text.includes("e")) return Number.isInteger(number) ? `${text}.0` : text;
  const [mantissa = "", exponent] = text.split("e");
  const sign = number < 0 ? "-" : "";
  const digits = mantissa.replace(/\D/g, "");
  const power = Number(exponent);
  if (power < 0) return `${sign}0.${"0".repeat(-power - 1)}${digits}`;
  return `${sign}${digits.padEnd(power + 1, "0")}.0`;
}

/** With no point for a whole number, and an exponent for a very large or very small one. */
export function compactFloat(number: number): string {
  if (Math.abs(number) === Infinity) return number > 0 ? "Inf" : "-Inf";
  return Object.is(number, -0) ? "-0" : String(number);
}

function showNumber(number: number, type: Type): string {
  return type.kind === "primitive" && type.name === "float" ? showFloat(number) : String(number);
}

/** The types that it passes around have been expanded. */
class Printer {
  private readonly text: TextBuilder;
  private readonly tasks: Task[] = [];
  private deepest = 0;
  private readonly partTypes = new Map<Type, Map<Shape | undefined, readonly Type[]>>();

  constructor(private readonly meter: Meter) {
    this.text = new TextBuilder(meter);
  }

  start(value: Value, type: Type): Pieces<string> {
    this.write(value, type);
    return () => this.next();
  }

  private next(): string | undefined {
    const { tasks, text, meter } = this;
    for (let count = 0; count < PIECE; count++) {
      const task = tasks.pop();
      if (task === undefined) return text.finish();
      if (typeof task === "string") {
        text.add(task);
      } else if (task.kind === "value") {
        this.write(task.value, task.type);
      } else if (task.kind === "entries") {
        this.queueEntry(task, ", ");
      } else if (task.kind === "bytes") {
        this.writeBytes(task.bytes);
      } else if (task.kind === "string") {
        this.writeString(task.string, task.start);
        break;
      } else if (task.list === null) {
        text.add("]");
      } else {
        text.add(", ");
        this.queueElements(task.list, task.type);
      }
      if (tasks.length > this.deepest) {
        meter.allocate(TASK_BYTES * (tasks.length - this.deepest));
        this.deepest = tasks.length;
      }
      if (meter.shouldYield) break;
    }
    return undefined;
  }

  private write(value: Value, type: Type): void {
    const { text } = this;
    this.meter.step(1);
    if (typeof value === "number") text.add(showNumber(value, type));
    else if (typeof value === "string") this.writeString(value, 0);
    else if (typeof value === "boolean") text.add(String(value));
    else if (value === null) text.add(showEmpty(type));
    else if (value instanceof WrittenNumber) text.add(`JNumber(${value.digits})`);
    else if (value instanceof Compound) this.writeCompound(value, type);
    else if (value instanceof MapNode) {
      const types = this.partsOf(type);
      this.queueEntry({ kind: "entries", cursor: new MapCursor(value), types }, "Map{");
    } else if (value instanceof Uint8Array) {
      text.add("<bytes:");
      this.writeBytes(value);
    } else if (isListNode(value)) {
      text.add("[");
      this.queueElements(value, this.partsOf(type)[0] ?? UNKNOWN);
    } else text.add("<function>");
  }

  private queueElements(list: NonNullable<List>, type: Type): void {
    this.tasks.push({ kind: "elements", list: list.tail, type });
    this.queue(list.head, type);
  }

  private queue(value: Value, type: Type = UNKNOWN): void {
    this.tasks.push({ kind: "value", value, type });
  }

  private writeCompound(compound: Compound, type: Type): void {
    const { shape, size } = compound;
    if (shape.kind === "constructor") {
      this.text.add(shape.name);
      if (size === 0) return;
    }
    const types = this.partsOf(type, shape);
    this.text.add(shape.kind === "record" ? "{" : "(");
    this.tasks.push(shape.kind === "record" ? "}" : ")");
    for (let position = size - 1; position >= 0; position--) {
      this.queue(compound.at(position), types[position]);
      if (shape.kind === "record") this.tasks.push(`${shape.names[position]}: `);
      if (position > 0) this.tasks.push(", ");
    }
  }

  private queueEntry(entries: Extract<Task, { kind: "entries" }>, before: string): void {
    const entry = entries.cursor.next();
    this.text.add(entry ? before : "}");
    if (!entry) return;
    this.tasks.push(entries);
    this.queue(entry.value, entries.types[1]);
    this.tasks.push(": ");
    this.queue(entry.key, entries.types[0]);
  }

  private writeString(string: string, from: number): void {
    const start = this.text.addQuoted(string, from);
    if (start !== undefined) this.tasks.push({ kind: "string", string, start });
  }

  private writeBytes(bytes: Uint8Array): void {
    const first = bytes.subarray(0, PIECE);
    this.meter.step(first.length >> 2);
    for (const byte of first) this.text.add(byte.toString(16).padStart(2, "0"));
    this.tasks.push(bytes.length > PIECE ? { kind: "bytes", bytes: bytes.subarray(PIECE) } : ">");
  }

  private partsOf(type: Type, shape?: Shape): readonly Type[] {
    let byShape = this.partTypes.get(type);
    if (!byShape) {
      if (this.partTypes.size >= MAX_CACHED_TYPES) this.partTypes.clear();
      this.partTypes.set(type, (byShape = new Map<Shape | undefined, readonly Type[]>()));
    }
    let parts = byShape.get(shape);
    if (!parts) byShape.set(shape, (parts = partTypes(type, shape).map(expand)));
    return parts;
  }
}

function partTypes(type: Type, shape: Shape | undefined): readonly Type[] {
  switch (type.kind) {
    case "list":
      return [type.element];
    case "tuple":
      return type.elements;
    case "named":
      return shape?.kind === "constructor" ? fieldTypes(shape, type) : type.arguments;
    case "record": {
      const { fields } = recordShape(type);
      return shape?.kind === "record" ? shape.names.map((name) => fields.get(name) ?? UNKNOWN) : [];
    }
    default:
      return [];
  }
}

function showEmpty(type: Type): string {
  if (type.kind === "list") return "[]";
  return type.kind === "named" ? "Map{}" : "()";
}
