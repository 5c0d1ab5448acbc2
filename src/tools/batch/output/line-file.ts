/** A file of JSON Lines that only grows, and whose last line may have been torn by a crash. */
import * as fs from "node:fs";
import { promisify } from "node:util";
import { BatchError, parseObject, type PlainObject } from "../row.js";

export interface StoredLine {
  readonly line: number;
  /** Trimmed. */
  readonly text: string;
  /** Absent if the text is no JSON object. */
  readonly data?: PlainObject;
  /** Its offset in bytes. */
  readonly start: number;
  /** Only the last line can be without its line end. */
  readonly isEnded: boolean;
}

const NEWLINE = 0x0a;
const flush = promisify(fs.fdatasync);

/** Leaves out blank lines. A missing file has no lines. */
export async function* storedLines(path: string): AsyncGenerator<StoredLine> {
  if (!fs.existsSync(path)) return;
  let held: Buffer[] = [];
  let start = 0;
  let line = 0;
  function* take(isEnded: boolean): Generator<StoredLine> {
    const bytes = Buffer.concat(held);
    const text = bytes.toString().trim();
    line++;
    if (text !== "") yield { line, text, data: parseObject(text), start, isEnded };
    start += bytes.length;
    held = [];
  }
  for await (let piece of fs.createReadStream(path) as AsyncIterable<Buffer>) {
    for (let end = piece.indexOf(NEWLINE); end >= 0; end = piece.indexOf(NEWLINE)) {
      held.push(piece.subarray(0, end + 1));
      piece = piece.subarray(end + 1);
      yield* take(true);
    }
    held.push(piece);
  }
  yield* take(false);
}

/** Makes a file ready for appending, given its last line: a torn one is cut off, a whole one ended. */
export function mendEnd(path: string, last: StoredLine | undefined): void {
  if (last && !last.data) fs.truncateSync(path, last.start);
  else if (last?.isEnded === false) fs.appendFileSync(path, "\n");
}

export class LineWriter {
  private readonly file: number;
  /** After a write has failed, another would turn a torn last line into damage. */
  private failure: Error | undefined;

  constructor(path: string) {
    this.file = fs.openSync(path, "a");
  }

  /** When it returns, the line survives the death of the process. */
  append(text: string): void {
    if (this.failure) throw this.failure;
    try {
      fs.writeFileSync(this.file, `${text}\n`);
    } catch (error) {
      this.failure = error as Error;
      throw error;
    }
  }

  /** When it resolves, the lines so far survive the death of the machine. */
  flush(): Promise<void> {
    return flush(this.file);
  }

  close(): void {
    fs.closeSync(this.file);
  }
}

/** A sidecar's log of spending, which each invocation reads through and then adds to. */
interface LedgerOptions {
  readonly path: string;
  /** Ends "so what was …". */
  readonly subject: string;
  readonly isValid: (data: PlainObject) => boolean;
  readonly onLine: (data: PlainObject) => void;
}

/** Cuts off a torn last line. Any other damage is a `BatchError`, as the budget would be wrong. */
export async function openLedger(options: LedgerOptions): Promise<LineWriter> {
  const { path, subject, isValid, onLine } = options;
  const damage = ({ line }: StoredLine): BatchError =>
    new BatchError(
      `${path}, line ${line}: the line is damaged, so what was ${subject} is not known; remove it to go on`,
    );
  let last: StoredLine | undefined;
  for await (const stored of storedLines(path)) {
    if (last && !last.data) throw damage(last);
    last = stored;
    if (!stored.data) continue;
    if (!isValid(stored.data)) throw damage(stored);
    onLine(stored.data);
  }
  mendEnd(path, last);
  return new LineWriter(path);
}
