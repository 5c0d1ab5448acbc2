import { readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { createInterface, type Interface } from "node:readline";
import { describeFileError, systemErrorCode } from "../../../support/fault.js";
import { sayWarning } from "../terminal.js";

const HISTORY_SIZE = 1000;

/** Lines from standard input, with editing, completion and history if that is a terminal. */
export class LineReader {
  readonly isTerminal = Boolean(process.stdin.isTTY && process.stderr.isTTY);
  private readonly readline: Interface;
  private readonly queued: string[] = [];
  private isClosed = false;
  private wake: (() => void) | undefined;
  /** Empty for no history. */
  private historyFile = this.isTerminal
    ? (process.env.AIFX_HISTORY ?? join(homedir(), ".aifx_history"))
    : "";

  constructor(names: () => readonly string[], onInterrupt: () => void) {
    this.readline = createInterface({
      input: process.stdin,
      output: this.isTerminal ? process.stderr : undefined,
      terminal: this.isTerminal,
      history: this.useHistory((file) =>
        readFileSync(file, "utf8").split("\n").filter(Boolean).reverse(),
      ),
      historySize: HISTORY_SIZE,
      crlfDelay: Infinity,
      completer: (line: string): [string[], string] => {
        const word = /[\p{L}\p{N}_]*$/u.exec(line)![0];
        return [word ? [...new Set(names())].filter((name) => name.startsWith(word)) : [], word];
      },
    });
    this.readline.on("SIGINT", onInterrupt);
    this.readline.on("line", (line) => {
      this.queued.push(line);
      this.wake?.();
    });
    this.readline.on("close", () => {
      this.isClosed = true;
      this.wake?.();
    });
    this.readline.on("history", (lines) => {
      this.useHistory((file) =>
        writeFileSync(file, `${lines.toReversed().join("\n")}\n`, { mode: 0o600 }),
      );
    });
  }

  /** Gives nothing at the end of input, or once `signal` aborts. */
  async read(prompt: string, signal: AbortSignal): Promise<string | undefined> {
    if (this.isTerminal && !this.isClosed) {
      this.readline.setPrompt(prompt);
      // A line that is waiting has been echoed already.
      if (prompt && this.queued.length === 0) this.readline.prompt();
    }
    const wake = (): void => this.wake?.();
    signal.addEventListener("abort", wake);
    while (this.queued.length === 0 && !this.isClosed && !signal.aborted) {
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    signal.removeEventListener("abort", wake);
    // Keys that are pressed during an evaluation redraw the line, which then has no prompt.
    this.readline.setPrompt("");
    return signal.aborted ? undefined : this.queued.shift();
  }

  /** The next line if it has arrived already, as in a paste or a file. */
  get waiting(): string | undefined {
    return this.queued[0];
  }

  putBack(line: string): void {
    this.queued.unshift(line);
  }

  /** Drops what has been typed or pasted, and not yet read. */
  discardTyped(): void {
    if (!this.isTerminal || this.isClosed) return;
    this.queued.length = 0;
    if (this.readline.line === "") return;
    this.readline.write(null, { ctrl: true, name: "e" });
    this.readline.write(null, { ctrl: true, name: "u" });
  }

  close(): void {
    this.readline.close();
  }

  private useHistory<Result>(use: (file: string) => Result): Result | undefined {
    try {
      return this.historyFile ? use(this.historyFile) : undefined;
    } catch (error) {
      if (systemErrorCode(error) === "ENOENT") return undefined;
      sayWarning(`history is not kept in ${this.historyFile}: ${describeFileError(error)}`);
      this.historyFile = "";
      return undefined;
    }
  }
}
