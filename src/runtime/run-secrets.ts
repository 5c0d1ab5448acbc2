/** Keeps the secret variables that a script may read out of what its run reports to the host. */
import { AIError, amend, type AIEvent } from "../ai/index.js";
import { Finder } from "../data/secrets/finder.js";
import { hideInBugReport, Hider } from "../data/secrets/hider.js";
import { secretVariables } from "../data/secrets/rule.js";
import type { Fault } from "../support/fault.js";
import type { RunOptions } from "./api.js";
import type { Services } from "./services.js";

type Failure = Pick<Fault, "code" | "message" | "cause">;

export class RunSecrets {
  private readonly hider: Hider;

  constructor(
    private readonly env: Services["env"],
    allowEnv: readonly string[] = [],
  ) {
    this.hider = new Hider(new Finder(secretVariables(env, allowEnv).values()));
  }

  inFailure({ code, message, cause }: Failure): Failure {
    const safeCause = cause instanceof AIError ? this.inAIError(cause) : cause;
    return { code, message: this.hider.text(message), cause: safeCause };
  }

  /** A provider's error may quote the prompt. */
  inEvents(listener: RunOptions["onEvent"]): RunOptions["onEvent"] {
    if (!listener || this.hider.isEmpty) return listener;
    return (event) => listener(this.inEvent(event));
  }

  /** A bug in aifx may quote any variable, allowed or not. */
  inBug(thrown: unknown): unknown {
    if (!(thrown instanceof Error)) return thrown;
    for (const key of ["stack", "message"] as const) {
      Reflect.set(thrown, key, hideInBugReport(String(thrown[key]), this.env));
    }
    return thrown;
  }

  private inEvent(event: AIEvent): AIEvent {
    if (event.type === "ai.warning") return { ...event, message: this.hider.text(event.message) };
    return "error" in event && event.error
      ? { ...event, error: this.inAIError(event.error) }
      : event;
  }

  private inAIError(error: AIError): AIError {
    const texts = { message: error.message, raw: error.raw };
    const hidden = this.hider.data(texts);
    return hidden === texts ? error : amend(error, hidden);
  }
}
