import { AIError, readSchema, Validators } from "../../ai/index.js";
import type { Environment, Validator } from "../../ai/index.js";
import { findRoundedInteger } from "../../data/json/exact-number.js";
import { isObject, readJsonOrThrow } from "../../data/json/read.js";
import { parsedWeight } from "../../data/json/weight.js";
import { Fault } from "../../support/fault.js";
import type { Warn } from "../../support/host-callbacks.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { didYouMean, listNames } from "../../support/words.js";
import type { Pausable, Work } from "../../support/work.js";
import { metered, ONLY_ONCE, REPEATABLE, variant } from "../operation.js";
import type { OperationFamily, Variant } from "../operation.js";
import type { ToolSchema } from "./catalog.js";
import { McpFailure } from "./link.js";
import { Server } from "./server.js";

export interface McpSetup {
  readonly mcp: McpServers;
  readonly warn: Warn;
}

export const mcp: OperationFamily<McpSetup, McpSession> = {
  open: ({ mcp, warn }) => new McpSession(mcp, warn),
  close: (session) => session.close(),
  operations: {
    "std/mcp.list": {
      ...REPEATABLE,
      label: "mcp: list tools",
      handle: (session, context, name: string) =>
        resultOf(name, async () => variant("Ok", await session.server(name).listTools(context))),
    },
    "std/mcp.listOrFail": {
      ...REPEATABLE,
      label: "mcp: list tools",
      async handle(session, context, name: string) {
        try {
          return await session.server(name).listTools(context);
        } catch (error) {
          throw new Fault("ScriptError", describeFailure(name, error));
        }
      },
    },
    "std/mcp.mismatch": {
      ...REPEATABLE,
      continues: true,
      label: "mcp: check arguments",
      handle: (session, context, name: string, schema: ToolSchema, args: string) =>
        metered(
          context,
          async (work) => (await session.mismatch(name, schema, args, work)) ?? null,
        ),
    },
    "std/mcp.call": {
      ...ONLY_ONCE,
      label: "mcp: call",
      handle: (session, context, name: string, tool: string, args: string, isTask: boolean) =>
        resultOf(name, async () => {
          const { text, isError } = await session.server(name).call(tool, args, isTask, context);
          return variant(isError ? "Err" : "Ok", text);
        }),
    },
  },
};

/** The servers that a runtime may use. Each run starts its own, so that runs share no state. */
export class McpServers {
  readonly validators = new Validators();
  readonly sessions = new Set<McpSession>();

  constructor(
    readonly configs: readonly McpServerConfig[],
    readonly env: Environment,
  ) {}

  /** Resolves once the servers of every run have stopped. */
  async close(): Promise<void> {
    await Promise.all([...this.sessions].map((session) => session.close()));
  }
}

/**
 * The servers of one run. No operation depends on an earlier one having been carried out: each names
 * its server, which is started if it isn't running.
 */
class McpSession {
  private readonly servers = new Map<string, Server>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly shared: McpServers,
    private readonly warn: Warn,
  ) {
    shared.sessions.add(this);
  }

  /** Never rejects. */
  async close(): Promise<void> {
    await Promise.all([...this.servers.values()].map((server) => server.stop()));
    this.shared.sessions.delete(this);
  }

  server(name: string): Server {
    const { configs, env } = this.shared;
    const config = configs.find((each) => each.name === name);
    if (!config) throw new McpFailure(`is not declared; ${hintFor(name, configs)}`);
    const server = this.servers.get(name) ?? new Server(config, env, this.warnerOf(name));
    this.servers.set(name, server);
    return server;
  }

  async mismatch(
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
      validator = await this.shared.validators.of(
        await work.drive(readSchema(schema.parameters, "the schema")),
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
      this.warn(message);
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

async function resultOf(name: string, work: () => Promise<Variant>): Promise<Variant> {
  try {
    return await work();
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
