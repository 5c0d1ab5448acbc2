/** The types of the embedding API. */
import type {
  AIEvent,
  AIOptions,
  CacheWarmerOptions,
  Models,
  Provider,
  Stats,
  TelemetryOptions,
  TokenSource,
  Usage,
} from "../ai/index.js";
import type { DocumentParser } from "../library/documents/document.js";

export interface RuntimeOptions {
  /** The path of a manifest, or its tables as an object. Without one, only built-ins exist. */
  readonly manifest?: string | object;
  /** Where providers find credentials, and `allowEnv` its variables. Default: `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly providers?: Readonly<Record<string, Provider>>;
  /**
   * By provider: gives a fresh OAuth token. It is asked before every attempt, and what it gives is
   * sent as a bearer token in place of the provider's key.
   */
  readonly tokens?: Readonly<Record<string, TokenSource>>;
  /** By the name that scripts import, such as `host/orders`. */
  readonly modules?: Readonly<Record<string, HostModule>>;
  /** Reports model calls as OpenTelemetry spans and metrics. It needs `@opentelemetry/api`. */
  readonly telemetry?: boolean | TelemetryOptions;
  /** Keeps providers' caches of recent prompts alive, at a cost. */
  readonly cacheWarmer?: CacheWarmerOptions;
  /** For `std/doc`, by extension. One replaces a built-in parser of the same extension. */
  readonly parsers?: Readonly<Record<string, DocumentParser>>;
  /** Receives what is otherwise written to standard error as a warning. It may be async. */
  readonly onWarning?: (message: string) => unknown;
}

export type HostModule = Readonly<Record<string, HostFunction>>;

export interface HostFunction {
  /** As a script would write it: `(int) -> string ! {Orders}`. A new effect name declares it. */
  readonly type: string;
  /** May return a promise. `this.signal` aborts when the run ends. */
  readonly call: (this: { readonly signal: AbortSignal }, ...args: never[]) => unknown;
}

export interface Runtime {
  /** Rejects with a `CompileError` for mistakes, and with a `RunError` at its signal or a limit. */
  compile(script: Script & CompileOptions): Promise<Program>;
  readonly models: Models;
  stats(): Stats;
  /**
   * Reads a manifest, by default the one in force, for the runs that start later. If it rejects, as
   * `createRuntime` may, nothing has changed.
   */
  reload(manifest?: string | object): Promise<void>;
  /** Aborts the runs and compilations in progress, and closes every connection. */
  close(): Promise<void>;
}

export type Script =
  /** It can import only `std/…` and host modules. `name` is shown in messages. */
  { readonly source: string; readonly name?: string } | { readonly path: string };

export interface CompileOptions {
  readonly limits?: CompileLimits;
  readonly signal?: AbortSignal;
}

/** Neither has a default. */
export interface CompileLimits {
  /** What compiling takes in this process. The program may fill half of it. */
  readonly memoryMb?: number;
  readonly timeoutMs?: number;
}

/** Immutable: run it many times, at once. */
export interface Program {
  readonly warnings: readonly CompileDiagnostic[];
  /** The capabilities that a run of this function needs, sorted. Default: `main`. */
  effects(entry?: string): string[];
  /** Rejects with a `RunError`. */
  run(options?: RunOptions): Promise<RunResult>;
}

export interface RunOptions {
  /** Default: `main`. */
  readonly entry?: string;
  /** One for each of the entry's parameters. */
  readonly args?: readonly unknown[];
  /** The effects that the run may use. Default: none. */
  readonly caps?: readonly string[];
  readonly ai?: AIOptions;
  readonly limits?: Limits;
  /** Evaluates `requires` and `ensures`. */
  readonly contracts?: boolean;
  readonly signal?: AbortSignal;
  /** Default: the process's own. The script waits for a returned promise. */
  readonly stdout?: (text: string) => unknown;
  readonly stderr?: (text: string) => unknown;
  /** Default: no input. */
  readonly stdin?: string | AsyncIterable<string | Uint8Array>;
  /** What `getArgs` gives. */
  readonly argv?: readonly string[];
  /** The folder that `FS` stays under. Default: the working directory. */
  readonly fsRoot?: string;
  /** What `Net` may reach: each is `host`, for any port, or `host:port`. */
  readonly allowHosts?: readonly string[];
  /** The variables that `Env` may read. */
  readonly allowEnv?: readonly string[];
  /** It may be async. The script doesn't wait for it, but a rejection ends the run. */
  readonly onEvent?: (event: AIEvent) => unknown;
  /** The path of a new journal, to which every effect is written. */
  readonly record?: string;
  /** Lets `record` replace a journal. */
  readonly overwrite?: boolean;
  /** The path of a journal that answers every effect. Only output is carried out. */
  readonly replay?: string;
  /** The path of a journal to replay, and then to add to as the run goes on live. */
  readonly resume?: string;
}

/** Only memory is limited by default. */
export interface Limits {
  /** A step is a function call, or about as much work inside the standard library. */
  readonly steps?: number;
  /** What the run holds at one time. Default: 256. */
  readonly memoryMb?: number;
  readonly timeoutMs?: number;
  /** Requests to models. Each retry is one. */
  readonly calls?: number;
  /** What models may cost, in US dollars. */
  readonly costUsd?: number;
  /** Models' input and output together. */
  readonly tokens?: number;
}

export interface RunResult {
  /** What the entry returned: `undefined` for `()`, and after `exit(0)`. */
  readonly value: unknown;
  readonly usage: Usage;
}

export interface CompileDiagnostic {
  readonly severity: "error" | "warning";
  readonly code: string;
  readonly message: string;
  readonly file: string;
  /** Lines and columns count from 1, and columns count code points. The end is exclusive. */
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
  readonly note?: string;
  readonly help?: string;
  /** All of it, with the source lines, as the command line shows it. */
  readonly rendered: string;
}

export interface ScriptFrame {
  /** `<lambda>` for a function without a name. */
  readonly function: string;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}
