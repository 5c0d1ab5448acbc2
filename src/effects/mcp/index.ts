import type { Environment } from "../../ai/config.js";
import { Validators } from "../../ai/json/schema.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { McpSession } from "./operations.js";

export type { McpSession };

/** The servers that a runtime may use. Each run starts its own, so that runs share no state. */
export class McpServers {
  private readonly validators = new Validators();
  private readonly sessions = new Set<McpSession>();

  constructor(
    private readonly configs: readonly McpServerConfig[],
    private readonly env: Environment,
    private readonly warn: (message: string) => void,
  ) {}

  startSession(warn = this.warn): McpSession {
    const { configs, env, validators } = this;
    const onClosed = (): void => void this.sessions.delete(session);
    const session = new McpSession({ configs, env, warn, validators, onClosed });
    this.sessions.add(session);
    return session;
  }

  /** Resolves once the servers of every run have stopped. */
  async close(): Promise<void> {
    await Promise.all([...this.sessions].map((session) => session.close()));
  }
}
