import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import { MEGABYTE } from "../../support/limits.js";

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
