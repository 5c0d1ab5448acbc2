import { Listeners, tellHost, type Warn } from "../support/host-callbacks.js";
import type { RuntimeOptions } from "./api.js";
import { RunError } from "./errors.js";

/** Where a runtime's warnings go when no run is there to fail for them. */
export class Warnings {
  constructor(private readonly onWarning: RuntimeOptions["onWarning"]) {}

  /** Never throws. What the host's callback fails to take goes to standard error. */
  readonly warn: Warn = (message) => {
    const { onWarning } = this;
    if (!onWarning) return warnOnStderr(message);
    tellHost(
      "`onWarning`",
      () => onWarning(message),
      (fault) => [message, fault.message].forEach(warnOnStderr),
    );
  };

  /** For `showAll`. A host's callback knows that it is given warnings. */
  labelled(message: string): string {
    return this.onWarning ? message : withLabel(message);
  }

  /** Shows each text as it is. Rejects with a `HostError` if the host's callback fails. */
  async showAll(texts: readonly string[]): Promise<void> {
    const listeners = new Listeners(() => {}, warnOnStderr);
    try {
      texts.forEach(listeners.guard("`onWarning`", this.onWarning ?? writeLine));
    } catch {
      // `end` gives it.
    }
    const failure = await listeners.end();
    if (failure) throw new RunError(failure);
  }
}

function withLabel(message: string): string {
  return `aifx: warning: ${message}`;
}

function warnOnStderr(message: string): void {
  writeLine(withLabel(message));
}

function writeLine(text: string): void {
  process.stderr.write(`${text}\n`);
}
