import type { DocumentParser } from "../library/documents/document.js";
import { DEFAULT_EMBEDDED_MEMORY_MB, MEGABYTE } from "../support/limits.js";
import type { JobPool } from "../support/system/jobs/pool.js";
import { clockHandlers } from "./clock.js";
import { docHandlers } from "./library.js";
import { envHandlers, type EnvOptions } from "./surroundings.js";
import { fsHandlers } from "./fs/operations.js";
import type { Handlers } from "./operation.js";
import { ioHandlers, type IOOptions } from "./io/operations.js";
import { InputReader, type Input } from "./io/input-reader.js";
import { netHandlers } from "./net/operations.js";
import { HttpClient } from "./net/http-client.js";
import { promptHandlers } from "./prompt.js";
import { randHandlers } from "./rand.js";

export { allowedHostProblem } from "./net/allowed-hosts.js";

export interface StandardHandlerOptions extends IOOptions, EnvOptions {
  /** Not touched until the script reads. Default: no input. */
  readonly stdin?: Input;
  /** The folder that `FS` stays under. Default: the working directory. */
  readonly fsRoot?: string;
  /** Each is `host`, for any port, or `host:port`. Default: none. */
  readonly allowHosts?: readonly string[];
  /** The most that one read of a file or of standard input may load: the run's memory limit. */
  readonly maxReadBytes?: number;
  /** The host's document parsers, by extension. */
  readonly parsers?: Readonly<Record<string, DocumentParser>>;
  readonly jobs: JobPool;
}

export interface StandardHandlers {
  readonly handlers: Handlers;
  /** Closes the run's connections and lets go of its input. Never rejects. */
  close(): Promise<void>;
}

/** Safely below the longest string that Node can make, even as base64. */
const MAX_READ_BYTES = 380 * MEGABYTE;

/** The handlers of IO, FS, Env, Net, Clock, Rand, templates and documents for one run. */
export function createStandardHandlers(options: StandardHandlerOptions): StandardHandlers {
  const {
    parsers = {},
    jobs,
    warn = (): void => {},
    maxReadBytes = DEFAULT_EMBEDDED_MEMORY_MB * MEGABYTE,
  } = options;
  const readLimit = Math.min(maxReadBytes, MAX_READ_BYTES);
  const input = new InputReader(options.stdin, readLimit, warn);
  const client = new HttpClient(options.allowHosts ?? []);
  return {
    handlers: {
      ...ioHandlers(options, input),
      ...fsHandlers(options.fsRoot ?? process.cwd(), readLimit),
      ...envHandlers(options),
      ...netHandlers(client),
      ...clockHandlers,
      ...randHandlers,
      ...promptHandlers,
      ...docHandlers({ parsers, jobs, warn, maxMemoryBytes: maxReadBytes }),
    },
    async close() {
      input.close();
      await client.close();
    },
  };
}
