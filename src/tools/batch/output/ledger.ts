/** A sidecar's log of spending, which each invocation reads through and then adds to. */
import { BatchError, type JsonObject } from "../row.js";
import { LineWriter, mendEnd, storedLines, type StoredLine } from "./line-file.js";

export interface LedgerOptions {
  readonly path: string;
  /** Ends "so what was …". */
  readonly subject: string;
  readonly isValid: (data: JsonObject) => boolean;
  readonly onLine: (data: JsonObject) => void;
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
