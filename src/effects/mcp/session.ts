import type { Environment } from "../../ai/config.js";
import { parseSchema, type Validator, type Validators } from "../../ai/json/schema.js";
import { findRoundedInteger } from "../../data/json/long-integers.js";
import { isObject } from "../../data/json/read.js";
import { describeThrown, Fault } from "../../support/fault.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { didYouMean, listNames } from "../../support/words.js";
import { continuing, variant, type Handlers, type Variant } from "../handler.js";
import type { ToolSchema } from "./catalog.js";
import { McpFailure } from "./failure.js";
import { Server } from "./server.js";

export interface SessionOptions {
  readonly configs: readonly McpServerConfig[];
  readonly env: Environment;
  readonly validators: Validators;
  readonly warn: (message: string) => void;
  readonly onClosed: () => void;
}

/**
 * The servers of one run, and the operations of `std/mcp`. No operation depends on an earlier one
 * having been carried out: each names its server, which is started if it isn't running.
 */
export class McpSession {
  private readonly servers = new Map<string, Server>();
  private readonly warned = new Set<string>();

  constructor(private readonly options: SessionOptions) {}

  readonly handlers: Handlers = {
    "std/mcp.list": (context, name: string) =>
      resultOf(name, () => this.server(name).listTools(context)),
    "std/mcp.listOrFail": async (context, name: string) => {
      try {
        return await this.server(name).listTools(context);
      } catch (error) {
        throw new Fault("ScriptError", describeFailure(name, error));
      }
    },
    "std/mcp.mismatch": continuing((_context, name: string, schema: ToolSchema, args: string) =>
      this.mismatch(name, schema, args),
    ),
    "std/mcp.call": async (context, name: string, tool: string, args: string, isTask: boolean) => {
      try {
        const server = this.server(name);
        const { text, isError } = await server.call(tool, args, isTask, context);
        return variant(isError ? "Err" : "Ok", text);
      } catch (error) {
        return variant("Err", describeFailure(name, error));
      }
    },
  };

  /** Never rejects. */
  async close(): Promise<void> {
    await Promise.all([...this.servers.values()].map((server) => server.stop()));
    this.options.onClosed();
  }

  private server(name: string): Server {
    const { configs, env } = this.options;
    const config = configs.find((each) => each.name === name);
    if (!config) throw new McpFailure(`is not declared; ${hintFor(name, configs)}`);
    const server = this.servers.get(name) ?? new Server(config, env, this.warnerOf(name));
    this.servers.set(name, server);
    return server;
  }

  private async mismatch(name: string, schema: ToolSchema, json: string): Promise<string | null> {
    const args: unknown = JSON.parse(json);
    if (!isObject(args)) return "$ must be object";
    const rounded = findRoundedInteger(args);
    if (rounded !== undefined) {
      return `an integer near ${rounded} is too long to pass on exactly; give it as a string if the tool takes one`;
    }
    let validate: Validator;
    try {
      validate = await this.options.validators.of(parseSchema(schema.parameters, "the schema"));
    } catch (error) {
      const reason = describeThrown(error);
      this.warnerOf(name)(`is left to check the arguments of \`${schema.name}\`, as ${reason}`);
      return null;
    }
    return validate(json) ?? null;
  }

  /** Says each thing once in a run. */
  private warnerOf(name: string): (problem: string) => void {
    return (problem) => {
      const message = about(name, problem);
      if (this.warned.has(message)) return;
      this.warned.add(message);
      this.options.warn(message);
    };
  }
}

async function resultOf(name: string, work: () => Promise<unknown>): Promise<Variant> {
  try {
    return variant("Ok", await work());
  } catch (error) {
    return variant("Err", describeFailure(name, error));
  }
}

/** Throws again what is not the server's doing, such as the end of the run. */
function describeFailure(name: string, error: unknown): string {
  if (!(error instanceof McpFailure)) throw error;
  return about(name, error.message);
}

function about(name: string, problem: string): string {
  return `the MCP server \`${name}\` ${problem}`;
}

function hintFor(name: string, configs: readonly McpServerConfig[]): string {
  const names = configs.map((config) => config.name);
  if (names.length === 0) return "add an `[[mcp_server]]` of that name to the root manifest";
  return didYouMean(name, names) ?? `the manifest has ${listNames(names)}`;
}
