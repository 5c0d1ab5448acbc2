/** One `[[mcp_server]]`. Its variables are read when the server starts. */
export interface McpServerConfig {
  readonly name: string;
  readonly address: McpCommand | McpUrl;
  /** The only tools that may be listed or called. Left out: all. */
  readonly allowedTools?: readonly string[];
  readonly timeoutMs: number;
}

export interface McpCommand {
  readonly kind: "command";
  readonly command: string;
  readonly args: readonly string[];
  readonly folder: string;
  /** The values may hold `${NAME}`. */
  readonly env: Readonly<Record<string, string>>;
  /** The names of variables that are passed on as they are. */
  readonly passedEnv: readonly string[];
}

/** The URL and the headers' values may hold `${NAME}`. */
export interface McpUrl {
  readonly kind: "url";
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}
