import { asObject, asText } from "../../data/json/read.js";
import { didYouMean } from "../../support/words.js";
import { McpFailure } from "./failure.js";

export interface ToolSchema {
  readonly name: string;
  readonly description: string;
  readonly parameters: string;
}

/** `Listed` in `std/mcp`. */
export interface ListedTool {
  readonly schema: ToolSchema;
  readonly nameOnServer: string;
  /** Whether the server runs it only as a task, whose result is asked for separately. */
  readonly isTask: boolean;
}

const MAX_PAGES = 1_000;
const MAX_NAME_LENGTH = 64;

export async function readAllPages(
  readPage: (cursor?: string) => Promise<Readonly<Record<string, unknown>>>,
): Promise<unknown[]> {
  const pages: unknown[][] = [];
  const cursors = new Set<string>();
  for (let cursor: string | undefined; ;) {
    const { tools, nextCursor } = await readPage(cursor);
    if (!Array.isArray(tools)) throw new McpFailure("answered `tools/list` with no list of tools");
    pages.push(tools);
    cursor = asText(nextCursor);
    if (!cursor) return pages.flat();
    if (cursors.has(cursor) || pages.length >= MAX_PAGES) {
      throw new McpFailure("gives a list of tools whose pages never end");
    }
    cursors.add(cursor);
  }
}

/** The tools that the manifest allows, in the server's order. */
export function catalogOf(
  tools: readonly unknown[],
  allowed: readonly string[] | undefined,
  warn: (problem: string) => void,
): ListedTool[] {
  const byName = new Map<string, Readonly<Record<string, unknown>>>();
  for (const tool of tools.map(asObject)) {
    const name = asText(tool.name);
    if (!name) warn("lists a tool with no name, which is left out");
    else if (byName.has(name)) warn(`lists \`${name}\` twice; the first is used`);
    else byName.set(name, tool);
  }
  for (const name of allowed ?? []) {
    if (byName.has(name)) continue;
    const hint = didYouMean(name, byName.keys());
    warn(`has no tool \`${name}\`, which the manifest allows${hint ? `; ${hint}` : ""}`);
  }

  const offered = [...byName].filter(([name]) => allowed?.includes(name) ?? true);
  const taken = new Set(offered.map(([name]) => name));
  return offered.map(([name, tool]) => ({
    schema: {
      name: portableName(name) === name ? name : claimName(portableName(name), taken),
      description: asText(tool.description) ?? asText(tool.title) ?? "",
      parameters: JSON.stringify({ type: "object", properties: {}, ...asObject(tool.inputSchema) }),
    },
    nameOnServer: name,
    isTask: asObject(tool.execution).taskSupport === "required",
  }));
}

/** The nearest name that every provider accepts. */
function portableName(name: string): string {
  const plain = name.replace(/[^\w-]/gu, "_");
  return (/^[A-Za-z_]/.test(plain) ? plain : `_${plain}`).slice(0, MAX_NAME_LENGTH);
}

function claimName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let number = 2; taken.has(name); number++) {
    const suffix = `_${number}`;
    name = wanted.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix;
  }
  taken.add(name);
  return name;
}
