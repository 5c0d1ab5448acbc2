/** What the two ways to reach a server, a process and HTTP, have in common. */
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import { readVariable, VARIABLE_REFERENCE, type Environment } from "../../ai/index.js";
import { GivenSecrets } from "../../data/secrets/given-secrets.js";
import { MEGABYTE } from "../../support/limits.js";

/** Something that a server did or failed to do. Its message completes "the MCP server `x` …". */
export class McpFailure extends Error {}

/** The server has forgotten the session, so it did not act on the request. */
export class SessionExpired extends McpFailure {}

export const MAX_MESSAGE_BYTES = 10 * MEGABYTE;
export const TOO_LARGE = `sent a message of more than ${MAX_MESSAGE_BYTES / MEGABYTE} MB`;

/** The way to a server: a process or an HTTP session. */
export interface Link {
  readonly transport: Transport;
  /** What the server last logged, ready to follow a message, or "". */
  logTail(): string;
  /** Releases everything that the link holds. Called once, and never rejects. */
  release(): Promise<void>;
}

/**
 * Told why a link is of no more use: in words that complete "the MCP server `x` …", or by what was
 * thrown while its messages were read.
 */
export type OnLost = (problem: unknown) => void;

/** Waits until `work` has settled, either way, or the time is up. Leaves no timer behind. */
export function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    const finish = (): void => {
      clearTimeout(timer);
      resolve();
    };
    work.then(finish, finish);
  });
}

/** Reads the variables that a server is given. */
export class Variables {
  readonly secrets = new GivenSecrets();

  constructor(
    private readonly env: Environment,
    private readonly warn: (problem: string) => void,
  ) {}

  /** Fills in each `${NAME}`. `setting` is the variable or header whose value this is. */
  fill(template: string, setting = ""): string {
    const filled = template.replace(VARIABLE_REFERENCE, (_, name: string) => {
      const value = readVariable(this.env, name);
      if (value === undefined) throw new McpFailure(`needs the variable ${name}, which is not set`);
      this.secrets.add(name, value);
      return value;
    });
    this.secrets.addIfSecret(setting, filled);
    return filled;
  }

  /** The variables of these names that are set. */
  pass(names: readonly string[]): [string, string][] {
    return names.flatMap((name): [string, string][] => {
      const value = this.env[name];
      if (typeof value !== "string") {
        this.warn(`starts without the variable ${name}, which is not set`);
        return [];
      }
      this.secrets.add(name, value.trim());
      return [[name, value]];
    });
  }
}
