/** The terminal during a batch: whatever is said or printed goes above the progress bar. */
import { writeTo } from "../../runtime/run-handlers.js";
import { ExitCode } from "./invocation.js";
import { sayError, sayWarning } from "./terminal.js";

const REDRAW_MS = 200;
const DEFAULT_COLUMNS = 80;
const CLEAR_LINE = "\r\x1b[K";
const MAX_REMEMBERED_WARNINGS = 1_000;

export class Display {
  private readonly warnings = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private isDrawn = false;

  /** Each row is a run of its own, and would repeat the others' warnings. */
  readonly warn = (message: string): void => {
    if (this.warnings.has(message)) return;
    if (this.warnings.size < MAX_REMEMBERED_WARNINGS) this.warnings.add(message);
    this.clear();
    sayWarning(message);
  };

  readonly stdout = (text: string): unknown => this.write(process.stdout, text);
  readonly stderr = (text: string): unknown => this.write(process.stderr, text);

  start(line: (columns: number) => string): void {
    process.stdout.prependListener("error", this.onClosedOutput);
    const { stderr } = process;
    if (!stderr.isTTY || process.env.TERM === "dumb") return;
    const draw = (): void => {
      stderr.write(CLEAR_LINE + line(stderr.columns || DEFAULT_COLUMNS));
      this.isDrawn = true;
    };
    draw();
    this.timer = setInterval(draw, REDRAW_MS);
  }

  stop(): void {
    process.stdout.off("error", this.onClosedOutput);
    clearInterval(this.timer);
    this.clear();
  }

  clear(): void {
    if (this.isDrawn) process.stderr.write(CLEAR_LINE);
    this.isDrawn = false;
  }

  private write(stream: NodeJS.WriteStream, text: string): Promise<void> | undefined {
    if (stream.isTTY) this.clear();
    return writeTo(stream, text);
  }

  /** For other commands a reader such as `head` ends the work; here it leaves rows undone. */
  private readonly onClosedOutput = (): never => {
    this.clear();
    sayError("standard output was closed or is full, so the batch stopped; run it again to go on");
    process.exit(ExitCode.Failure);
  };
}
