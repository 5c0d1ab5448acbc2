/** Reads a journal file, and refuses one that is damaged anywhere but in an unfinished last line. */
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import type { Charge } from "../../ai/index.js";
import { NO_TOKENS } from "../../ai/reply.js";
import { Fault } from "../../support/fault.js";
import { describeFileError } from "../../support/system-error.js";
import { FORMAT, VERSION, type Header, type Line } from "./format.js";
import type { Ending, Operation, Outcome } from "./journal.js";
import { ListReader } from "./shared-lists.js";
import { isStoredObject, type Stored, type StoredObject } from "./stored.js";

export interface Effect extends Operation {
  readonly at: number;
  /** Where it starts in the file, from 1. */
  readonly line: number;
  /** Absent if it was in flight when the run stopped. */
  finish?: { readonly outcome: Outcome; readonly ms: number; readonly line: number };
}

export interface Recording {
  /** Absent if the run was killed before it had written one. */
  header?: Header;
  /** By id, in the order in which they started. */
  readonly effects: Map<string, Effect>;
  /** What was spent on effects that were cut off, or done again. */
  readonly wasted: Charge[];
  ending?: Ending;
  listCount: number;
  /** The bytes before a torn last line. */
  length: number;
  lacksNewline: boolean;
}

const NEWLINE = 0x0a;
const HEADER_START = `{"format":"${FORMAT}"`;
const ID = /^\d+(?:\.\d+)*$/;
const STATUSES: readonly unknown[] = ["done", "exited", "failed", "interrupted"];

export function emptyRecording(): Recording {
  return { effects: new Map(), wasted: [], listCount: 0, length: 0, lacksNewline: false };
}

export function journalFault(path: string, problem: string, cause?: unknown): Fault {
  return new Fault("HostError", `the journal ${path} ${problem}`, { cause });
}

/** Whether a file that starts with this text is a journal, of any version and however incomplete. */
export function startsLikeJournal(text: string): boolean {
  const start = text.replace(/\s/g, "");
  return start.startsWith(HEADER_START) || HEADER_START.startsWith(start);
}

/** Throws a `HostError` fault. */
export function readJournal(path: string): Recording {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw journalFault(path, `cannot be read: ${describeFileError(error)}`, error);
  }
  if (bytes.subarray(0, 4).includes(0) && bytes.subarray(0, 4).some((byte) => byte === 0x7b)) {
    throw journalFault(path, "is in UTF-16 or UTF-32; save it as UTF-8");
  }
  return parseJournal(path, bytes);
}

/** Throws a `HostError` fault, which calls the journal by `name`. */
export function parseJournal(name: string, bytes: Buffer): Recording {
  return new Reader(name).read(bytes);
}

class Reader {
  private readonly recording = emptyRecording();
  private readonly lists = new ListReader();
  private line = 0;

  constructor(private readonly path: string) {}

  read(bytes: Buffer): Recording {
    const { recording } = this;
    while (recording.length < bytes.length) {
      const newline = bytes.indexOf(NEWLINE, recording.length);
      const end = newline < 0 ? bytes.length : newline + 1;
      const piece = bytes.subarray(recording.length, end);
      this.line++;
      // Trimming removes a byte-order mark too.
      const text = piece.toString().trim();
      const data = parseObject(text);
      if (text !== "" && !data) {
        if (!recording.header && !startsLikeJournal(text)) this.refuseFile();
        // An editor may have put a newline after a torn line.
        if (!/[^\s\0]/.test(bytes.toString("latin1", end)) && !text.includes("\r")) break;
        this.refuse("it is not a JSON object");
      }
      if (!isUtf8(piece)) this.refuse("it is not in UTF-8");
      if (data && recording.header) this.add(this.checked(data));
      else if (data) recording.header = this.header(data);
      recording.length = end;
      recording.lacksNewline = newline < 0;
    }
    recording.listCount = this.lists.count;
    return recording;
  }

  private header(data: StoredObject): Header {
    const { format, version } = data;
    if (format !== FORMAT) this.refuseFile();
    if (typeof version === "number" && version > VERSION) {
      const problem = `has version ${version}, and this aifx reads up to version ${VERSION}; upgrade aifx`;
      throw journalFault(this.path, problem);
    }
    if (version !== VERSION) this.refuse("its `version` is not a known one");
    return data as unknown as Header;
  }

  private checked(data: StoredObject): Line {
    const { type, id, op, args, fault, charges, redo, status } = data;
    const need = (field: string, isValid: boolean): void => {
      if (!isValid) this.refuse(`its \`${field}\` is missing or malformed`);
    };
    const starts = type === "start" || type === "effect";
    need("type", starts || type === "result" || type === "resume" || type === "end");
    if (starts || type === "result") need("id", typeof id === "string" && ID.test(id));
    if (starts) need("op", typeof op === "string");
    if (starts) need("args", Array.isArray(args));
    if (type === "resume") need("redo", Array.isArray(redo));
    if (type === "end") need("status", STATUSES.includes(status));
    if (fault !== undefined) need("fault", isFailure(fault));
    if (charges !== undefined) need("charges", Array.isArray(charges) && charges.every(isCharge));
    return data as unknown as Line;
  }

  private add(line: Line): void {
    const { recording } = this;
    const { effects } = recording;
    recording.ending = line.type === "end" ? line : undefined;
    if (line.type === "end") recording.wasted.push(...(line.charges ?? []));
    if (line.type === "resume") withdraw(recording, line.redo);
    if (line.type === "start" || line.type === "effect") {
      const { id, op, at } = line;
      if (effects.has(id)) this.refuse(`effect ${id} has started already`);
      const args = this.lists.expand(line.args, (problem) => this.refuse(problem));
      effects.set(id, { id, op, args, at, line: this.line });
    }
    if (line.type === "result" || line.type === "effect") {
      const { id, ms, result, fault, charges } = line;
      const effect = effects.get(id);
      if (!effect || effect.finish) this.refuse(`effect ${id} is not waiting for a result`);
      effect.finish = { outcome: { result, fault, charges }, ms, line: this.line };
    }
  }

  private refuseFile(): never {
    throw new Fault("HostError", `${this.path} is not a journal that aifx wrote`);
  }

  private refuse(problem: string): never {
    throw journalFault(this.path, `is damaged at line ${this.line}: ${problem}`);
  }
}

/** Forgets effects, but not what they cost. */
export function withdraw({ effects, wasted }: Recording, ids: readonly string[]): void {
  for (const id of ids) {
    wasted.push(...(effects.get(id)?.finish?.outcome.charges ?? []));
    effects.delete(id);
  }
}

function parseObject(text: string): StoredObject | undefined {
  try {
    const data: unknown = JSON.parse(text);
    return isStoredObject(data) ? data : undefined;
  } catch {
    return undefined;
  }
}

function isFailure(data: Stored): boolean {
  return isStoredObject(data) && typeof data.code === "string" && typeof data.message === "string";
}

export function isCharge(data: Stored): boolean {
  if (!isStoredObject(data)) return false;
  const { costUsd = 0, keptUsd = 0, keptTokens = 0, tokens } = data;
  const amounts: unknown[] = [costUsd, keptUsd, keptTokens];
  if (tokens !== undefined) {
    amounts.push(...Object.keys(NO_TOKENS).map((name) => isStoredObject(tokens) && tokens[name]));
  }
  return amounts.every((amount) => Number.isFinite(amount) && (amount as number) >= 0);
}
