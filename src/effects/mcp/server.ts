import type { Environment } from "../../ai/index.js";
import { readJsonOrThrow } from "../../data/json/read.js";
import { isStackOverflow } from "../../support/fault.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { abortFault, untilAborted } from "../abort.js";
import type { OperationContext } from "../operation.js";
import { metered } from "../operation.js";
import { catalogOf, readAllPages, type ListedTool } from "./catalog.js";
import type { Asker, Connection } from "./connection.js";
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

  listTools(context: OperationContext): Promise<ListedTool[]> {
    return this.use(context, async (connection, asker) => {
      const tools = await readAllPages((cursor) => connection.listTools(cursor, asker));
      return asker.work.drive(catalogOf(tools, this.config.allowedTools, this.warn));
    });
  }

  async call(
    tool: string,
    json: string,
    isTask: boolean,
    context: OperationContext,
  ): Promise<{ text: string; isError: boolean }> {
    if (this.config.allowedTools?.includes(tool) === false) {
      throw new McpFailure(
        `does not have \`${tool}\` among the \`tools\` that the manifest allows`,
      );
    }
    return this.use(context, async (connection, asker) => {
      const { work } = asker;
      const args = await work.drive(readJsonOrThrow(json, work, { roundsIntegers: true }));
      const result = await connection.callTool(tool, args, isTask, asker);
      const onOmitted = (what: string): void =>
        this.warn(`answered \`${tool}\` with ${what}; a model is told so, but is given only text`);
      const text = await work.drive(textOf(result, onOmitted, work));
      const { secrets } = connection.variables;
      if (result.isError !== true) {
        return { isError: false, text: await work.drive(secrets.inAnswer.pausing(text)) };
      }
      const reason = await work.drive(secrets.inLongFailure(text));
      return { isError: true, text: reason || `${tool} failed, and gave no reason` };
    });
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([...this.connections].map((connection) => connection.stop()));
  }

  private async use<T>(
    context: OperationContext,
    task: (on: Connection, asker: Asker) => Promise<T>,
  ): Promise<T> {
    const { signal } = context;
    const attempt = (): Promise<T> =>
      metered(context, async (work) => task(await this.connect(context), { signal, work }));
    try {
      return await attempt();
    } catch (error) {
      if (isStackOverflow(error)) throw new McpFailure("sent JSON that is nested too deeply");
      if (!(error instanceof SessionExpired)) throw error;
      return attempt();
    }
  }

  /** Callers share one start, which goes on if one of them is cancelled. */
  private async connect({ signal, meter }: OperationContext): Promise<Connection> {
    if (!this.current) await loadInTurns(this.config);
    const { Connection } = await import("./connection.js");
    if (signal.aborted || this.isStopped) throw abortFault(signal);
    if (!this.current?.isOpen) {
      const opened = new Connection(this.config, new Variables(this.env, this.warn), meter);
      this.current = opened;
      this.connections.add(opened);
      void opened.closed.then(() => this.connections.delete(opened));
    }
    const connection = this.current;
    await untilAborted(connection.ready, signal);
    return connection;
  }
}

/** Each of these takes several turns' time at its first use in a process, so timers run in between. */
async function loadInTurns({ address }: McpServerConfig): Promise<void> {
  const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));
  await import("@modelcontextprotocol/sdk/types.js");
  await pause();
  await import("./connection.js");
  await pause();
  if (address.kind === "command") return;
  // Node loads all of `fetch` for it.
  void Headers;
  await pause();
}
