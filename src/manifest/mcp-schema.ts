import type { Schema, Validated } from "./schema-types.js";

export const DEFAULT_MCP_TIMEOUT_MS = 60_000;

const template = { type: "string", examples: ["${MY_VARIABLE}"] } as const;

export const mcpServer = {
  type: "object",
  description: "A server whose tools `std/mcp` offers. Only the root manifest's count.",
  required: ["name"],
  properties: {
    name: {
      type: "string",
      minLength: 1,
      description: "What a script passes to `tools`.",
      examples: ["files"],
    },
    command: {
      type: "string",
      minLength: 1,
      description: "The program to start, in this manifest's folder and with no shell.",
      examples: ["node"],
    },
    args: {
      type: "array",
      description: "The program's arguments.",
      examples: [["server.js"]],
      items: { type: "string" },
    },
    env: {
      type: ["object", "array"],
      description: "The program's variables: a table of values, or a list of names to pass on.",
      examples: [{ API_KEY: "${MY_API_KEY}" }],
      additionalProperties: template,
      items: {
        type: "string",
        examples: ["MY_API_KEY"],
        pattern: "^[A-Za-z_][A-Za-z0-9_]*$",
        "x-expected": "the name of an environment variable",
      },
    },
    url: {
      type: "string",
      minLength: 1,
      description: "The address of a server that speaks Streamable HTTP.",
      examples: ["http://localhost:3001/mcp"],
    },
    headers: {
      type: "object",
      description: "Headers for every request. `${NAME}` reads an environment variable.",
      examples: [{ Authorization: "Bearer ${MY_TOKEN}" }],
      additionalProperties: template,
    },
    tools: {
      type: "array",
      description: "The only tools that may be used, by the server's names. Left out: all.",
      examples: [["read_file"]],
      items: { type: "string", minLength: 1, examples: ["read_file"] },
    },
    timeout_ms: {
      type: "integer",
      minimum: 1,
      maximum: 2 ** 31 - 1,
      description: "How long the start, and each request, may take, in milliseconds.",
      examples: [DEFAULT_MCP_TIMEOUT_MS],
    },
  },
} as const satisfies Schema;

export type McpServerData = Validated<typeof mcpServer>;
