import type { AIClient, Environment } from "../ai/index.js";
import type { McpServers } from "../effects/mcp/operations.js";
import type { RecordTypes } from "../language/vm/index.js";
import type { DocumentParser } from "../library/documents/document.js";
import type { Fault } from "../support/fault.js";
import type { JobPool } from "../support/system/jobs/pool.js";
import type { Turns } from "../support/work.js";
import type { Lifetime } from "./lifetime.js";
import type { HostModules } from "./modules/host-modules.js";

/** What the runs of one runtime share. */
export interface Services {
  readonly ai: AIClient;
  readonly mcp: McpServers;
  readonly host: HostModules;
  readonly parsers?: Readonly<Record<string, DocumentParser>>;
  readonly env: Environment;
  readonly jobs: JobPool;
  readonly turns: Turns;
  readonly records: RecordTypes;
  /** The host's own callback, for a run to guard. */
  readonly onWarning?: (message: string) => unknown;
  /** For a warning that belongs to no run. It never throws. */
  readonly warn: (message: string) => void;
  /** The runs in progress, for `close` to abort. */
  readonly running: Set<Lifetime>;
  /** Why an ended run's signal aborts. Made once, as capturing a stack is slow. */
  readonly runEnded: Fault;
  isClosed: boolean;
}
