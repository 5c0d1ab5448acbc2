import type { Environment } from "../../ai/config.js";
import { AIError } from "../../ai/errors/ai-error.js";
import { parseSchema, type Validator, type Validators } from "../../ai/json/schema.js";
import { findRoundedInteger } from "../../data/json/long-integers.js";
import { isObject, readJsonOrThrow } from "../../data/json/read.js";
import { parsedWeight } from "../../data/json/weight.js";
import { Fault } from "../../support/fault.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { didYouMean, listNames } from "../../support/words.js";
import { Work, type Pausable } from "../../support/work.js";
import { abortFault } from "../abort.js";
import { continuing, variant, type Handlers, type Variant } from "../operation.js";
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
    "std/mcp.mismatch": continuing(
      async ({ meter, signal }, name: string, schema: ToolSchema, args: string) => {
        const work = new Work(meter, () => signal.throwIfAborted());
        try {
          return (await this.mismatch(name, schema, args, work)) ?? null;
        } catch (error) {
          throw signal.aborted ? abortFault(signal) : error;
        } finally {
          work.end();
        }
      },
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

  private async mismatch(
    name: string,
    schema: ToolSchema,
    json: string,
    work: Work,
  ): Promise<string | undefined> {
    const problem = await work.drive(problemWithAnyTool(json, work.part()));
    if (problem !== undefined) return problem;
    let validator: Validator;
    try {
      work.hold(parsedWeight(schema.parameters));
      validator = await this.options.validators.of(
        parseSchema(schema.parameters, "the schema"),
        work,
      );
    } catch (error) {
      if (!(error instanceof AIError)) throw error;
      this.warnerOf(name)(
        `is left to check the arguments of \`${schema.name}\`, as ${error.message}`,
      );
      return undefined;
    }
    return work.drive(validator.problemIn(json, work));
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

/** Why no tool could be given these arguments, whatever its schema. It ends `work`. */
function* problemWithAnyTool(json: string, work: Work): Pausable<string | undefined> {
  const args = yield* readJsonOrThrow(json, work, { roundsIntegers: true });
  const rounded = findRoundedInteger(args);
  work.end();
  if (!isObject(args)) return "$ must be object";
  if (rounded === undefined) return undefined;
  return `an integer near ${rounded} is too long to pass on exactly; give it as a string if the tool takes one`;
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
