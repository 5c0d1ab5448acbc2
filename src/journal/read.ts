/** Reads a journal a line at a time, and refuses one that is damaged anywhere but in an unfinished last line. */
import { isUtf8 } from "node:buffer";
import { readJson, SMALL_JSON_LENGTH } from "../data/json/read.js";
import { stringWeight } from "../data/json/weight.js";
import { malformedField } from "../data/shapes.js";
import { Fault } from "../support/fault.js";
import { MEGABYTE } from "../support/limits.js";
import { runInTurns, type Pausable } from "../support/work.js";
import { FORMAT, VERSION, type Header, type Line } from "./format.js";
import validateLine from "./format.js?lineSchema.validator";
import { aliasFor, aliasIn, isId, withAliases } from "./ids.js";
import type { JournalMeter } from "./journal.js";
import { isStoredObject, type StoredObject } from "./stored.js";

/** A journal, wherever it is kept. It is only ever read from its start. */
export interface JournalText {
  /** What messages call it. */
  readonly name: string;
  /** Each chunk is small, and is done with before the next is asked for. */
  chunks(): Iterable<Buffer> | AsyncIterable<Buffer>;
}

export const CHUNK_BYTES = 64 * 1024;
const NEWLINE = 0x0a;
const HEADER_START = `{"format":"${FORMAT}"`;
/** Parsed JSON is this much heavier than the script's values that it holds, and the line must open. */
const LINE_ALLOWANCE = 4;

export function journalFault(name: string, problem: string, cause?: unknown): Fault {
  return new Fault("HostError", `the journal ${name} ${problem}`, { cause });
}

/** Whether a file that starts with this text is a journal, of any version and however incomplete. */
export function startsLikeJournal(text: string): boolean {
  const start = text.slice(0, CHUNK_BYTES).replace(/\s/g, "");
  return start.startsWith(HEADER_START) || HEADER_START.startsWith(start);
}

export function textInMemory(name: string, bytes: Buffer): JournalText {
  return {
    name,
    *chunks() {
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
        yield bytes.subarray(at, at + CHUNK_BYTES);
      }
    },
  };
}

/** A result is given with the `op` of its start. */
export type PairedLine =
  Exclude<Line, { type: "result" }> | (Extract<Line, { type: "result" }> & { readonly op: string });

interface RawLine {
  text: string;
  bytes: number;
  isUtf8: boolean;
  hasNewline: boolean;
}

/** For a command that reads a journal outside any run. */
export const UNMETERED = { maxBytes: Infinity, giveWay: (): undefined => undefined };

/** One pass over a journal. Its fields tell of the lines that it has given so far. */
export class JournalReader {
  /** Absent if the run was killed before it had written one. */
  header: Header | undefined;
  readonly aliases = new Map<string, string>();
  /** By id: the `op` of each effect that has started, and has no result yet. */
  readonly unfinished = new Map<string, string>();
  /** From 1. */
  lineNumber = 0;
  /** The bytes before a torn last line. */
  length = 0;
  lacksNewline = false;

  constructor(
    private readonly text: JournalText,
    private readonly meter: Pick<JournalMeter, "giveWay" | "maxBytes">,
  ) {}

  /** Gives those after the header. Throws a `HostError` fault. */
  async *lines(): AsyncGenerator<PairedLine, void, void> {
    let isTorn = false;
    for await (const rawLines of this.rawLines()) {
      for (const raw of rawLines) {
        // Trimming removes a byte-order mark too.
        const text = raw.text.trim();
        if (isTorn) {
          // An editor may have put a newline after a torn line, and a power cut may leave zeros.
          if (/[^\s\0]/.test(text)) this.refuse("it is not a JSON object");
          continue;
        }
        this.lineNumber++;
        const parsing = this.parse(text);
        const data: unknown = parsing instanceof Promise ? await parsing : parsing;
        if (text !== "" && !isStoredObject(data)) {
          if (!this.header && !startsLikeJournal(text)) this.refuseFile(raw.text);
          if (text.includes("\r")) this.refuse("it is not a JSON object");
          isTorn = true;
          continue;
        }
        if (!raw.isUtf8) this.refuse("it is not in UTF-8");
        this.length += raw.bytes;
        this.lacksNewline = !raw.hasNewline;
        if (!isStoredObject(data)) continue;
        if (this.header) yield this.paired(this.inPresentForm(this.checked(data)));
        else this.header = this.checkedHeader(data);
      }
    }
  }

  readonly refuse: (problem: string) => never = (problem) => {
    throw journalFault(this.text.name, `is damaged at line ${this.lineNumber}: ${problem}`);
  };

  refuseRepeated(id: string): never {
    this.refuse(`effect ${id} has started already`);
  }

  /** Gives those that end in each chunk. */
  private async *rawLines(): AsyncGenerator<RawLine[], void, void> {
    const empty = (): RawLine => ({ text: "", bytes: 0, isUtf8: true, hasNewline: false });
    let line = empty();
    const extend = (bytes: Buffer): void => {
      line.text += bytes.toString();
      line.bytes += bytes.length;
      line.isUtf8 &&= isUtf8(bytes);
    };
    let carried = Buffer.alloc(0);
    for await (const chunk of this.text.chunks()) {
      const bytes = carried.length === 0 ? chunk : Buffer.concat([carried, chunk]);
      const ended: RawLine[] = [];
      let at = 0;
      for (let end; (end = bytes.indexOf(NEWLINE, at) + 1) > 0; at = end) {
        extend(bytes.subarray(at, end));
        line.hasNewline = true;
        ended.push(line);
        line = empty();
      }
      const cut = startOfLastCharacter(bytes, at);
      extend(bytes.subarray(at, cut));
      carried = Buffer.from(bytes.subarray(cut));
      yield ended;
      this.checkWeight(stringWeight(line.text.length), this.lineNumber + 1);
      await this.meter.giveWay();
    }
    extend(carried);
    if (line.bytes > 0) yield [line];
  }

  private parse(text: string): unknown {
    if (text.length > SMALL_JSON_LENGTH) return runInTurns(this.parseLong(text), this.meter);
    try {
      return JSON.parse(text);
    } catch {
      return undefined;
    }
  }

  private parseLong(text: string): Pausable<unknown> {
    let weight = 0;
    const hold = (bytes: number): void => this.checkWeight((weight += bytes), this.lineNumber);
    return readJson(text, { hold }, { roundsIntegers: true });
  }

  private checkWeight(bytes: number, lineNumber: number): void {
    const { maxBytes } = this.meter;
    if (bytes <= LINE_ALLOWANCE * maxBytes) return;
    const line = `line ${lineNumber} of the journal ${this.text.name}`;
    const detail = `${line} needs more than ${maxBytes / MEGABYTE} MB`;
    throw new Fault("LimitExceeded", `memory limit exceeded: ${detail}`);
  }

  private checkedHeader(data: StoredObject): Header {
    const { format, version } = data;
    if (format !== FORMAT) this.refuseFile();
    if (typeof version === "number" && version > VERSION) {
      const problem = `has version ${version}, and this aifx reads up to version ${VERSION}; upgrade aifx`;
      throw journalFault(this.text.name, problem);
    }
    if (version !== 1 && version !== VERSION) this.refuse("its `version` is not a known one");
    this.need("arguments", version === 1 || typeof data.arguments === "string");
    return data as unknown as Header;
  }

  private checked(data: StoredObject): Line {
    const field = malformedField(data, validateLine);
    if (field !== undefined) this.need(field, false);
    const line = data as unknown as Line;
    if (line.type === "resume")
      this.need(
        "redo",
        line.redo.every((id) => this.isKnownId(id)),
      );
    else if (line.type !== "end") this.need("id", this.isKnownId(line.id));
    if (line.type === "alias") this.need("name", line.name === aliasFor(line.id));
    return line;
  }

  private isKnownId(id: string): boolean {
    if (!isId(id)) return false;
    const alias = aliasIn(id);
    return alias === undefined || this.aliases.has(alias);
  }

  private inPresentForm(line: Line): Line {
    if (line.type === "alias") this.aliases.set(line.name, line.id);
    if (this.header!.version > 1) return line;
    const shorten = (id: string): string => withAliases(id, this.aliases);
    if (line.type === "resume") return { ...line, redo: line.redo.map(shorten) };
    if (line.type === "end") return { ...line, branch: line.branch && shorten(line.branch) };
    return { ...line, id: shorten(line.id) };
  }

  private paired(line: Line): PairedLine {
    const { unfinished } = this;
    if (line.type === "resume") for (const id of line.redo) unfinished.delete(id);
    if (line.type === "start" || line.type === "effect") {
      if (unfinished.has(line.id)) this.refuseRepeated(line.id);
      if (line.type === "start") unfinished.set(line.id, line.op);
    }
    if (line.type !== "result") return line;
    const op = unfinished.get(line.id);
    if (op === undefined) this.refuse(`effect ${line.id} is not waiting for a result`);
    unfinished.delete(line.id);
    return { ...line, op };
  }

  private need(field: string, isValid: boolean): void {
    if (!isValid) this.refuse(`its \`${field}\` is missing or malformed`);
  }

  private refuseFile(firstLine = ""): never {
    const { name } = this.text;
    const start = firstLine.slice(0, 4);
    if (start.includes("\0") && start.includes("{")) {
      throw journalFault(name, "is in UTF-16 or UTF-32; save it as UTF-8");
    }
    throw new Fault("HostError", `${name} is not a journal that aifx wrote`);
  }
}

/** The end of the bytes, or the start of a character that may go on in the next chunk. */
function startOfLastCharacter(bytes: Buffer, from: number): number {
  for (let at = bytes.length - 1; at >= Math.max(from, bytes.length - 3); at--) {
    if (bytes[at]! >= 0xc0) return at;
  }
  return bytes.length;
}
