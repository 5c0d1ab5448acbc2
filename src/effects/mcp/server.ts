import type { Environment } from "../../ai/config.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { abortFault, untilAborted } from "../abort.js";
import { catalogOf, readAllPages, type ListedTool } from "./catalog.js";
import type { Connection } from "./connection.js";
import { textOf } from "./content.js";
import { McpFailure, SessionExpired } from "./failure.js";
import { Variables } from "./variables.js";

/** One run's use of one server. It connects on first use, and again after the server has gone. */
export class Server {
  private current: Connection | undefined;
  /** With those that are still being stopped. */
  private readonly connections = new Set<Connection>();
  private isStopped = false;

  constructor(
    private readonly config: McpServerConfig,
    private readonly env: Environment,
    private readonly warn: (problem: string) => void,
  ) {}

  listTools(signal: AbortSignal): Promise<ListedTool[]> {
    return this.use(signal, async (connection) => {
      const tools = await readAllPages((cursor) => connection.listTools(cursor, signal));
      return catalogOf(tools, this.config.allowedTools, this.warn);
    });
  }

  async call(
    tool: string,
    args: unknown,
    isTask: boolean,
    signal: AbortSignal,
  ): Promise<{ text: string; isError: boolean }> {
    if (this.config.allowedTools?.includes(tool) === false) {
      throw new McpFailure(
        `does not have \`${tool}\` among the \`tools\` that the manifest allows`,
      );
    }
    return this.use(signal, async (connection) => {
      const result = await connection.callTool(tool, args, isTask, signal);
      const text = textOf(result, (what) => {
        this.warn(`answered \`${tool}\` with ${what}; a model is told so, but is given only text`);
      });
      const { variables } = connection;
      return result.isError === true
        ? { isError: true, text: variables.hideAll(text) || `${tool} failed, and gave no reason` }
        : { isError: false, text: variables.hideKeys(text) };
    });
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([...this.connections].map((connection) => connection.close()));
  }

  private async use<T>(signal: AbortSignal, work: (on: Connection) => Promise<T>): Promise<T> {
    try {
      return await work(await this.connect(signal));
    } catch (error) {
      if (!(error instanceof SessionExpired)) throw error;
      return work(await this.connect(signal));
    }
  }

  /** Callers share one start, which goes on if one of them is cancelled. */
  private async connect(signal: AbortSignal): Promise<Connection> {
    const { Connection } = await import("./connection.js");
    if (signal.aborted || this.isStopped) throw abortFault(signal);
    if (!this.current?.isOpen) {
      const opened = new Connection(this.config, new Variables(this.env, this.warn));
      this.current = opened;
      this.connections.add(opened);
      void opened.closed.then(() => this.connections.delete(opened));
    }
    const connection = this.current;
    await untilAborted(connection.ready, signal);
    return connection;
  }
}
