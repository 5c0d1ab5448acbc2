import { asObject, asText } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import { didYouMean } from "../../support/words.js";
import type { Pausable } from "../../support/work.js";
import { McpFailure } from "./link.js";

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
const MAX_NAME_LENGTH_ON_SERVER = 1_000;

export async function readAllPages(
  readPage: (cursor?: string) => Promise<Readonly<Record<string, unknown>>>,
): Promise<unknown[]> {
  const pages: unknown[][] = [];
  const cursors = new Set<string>();
  for (let cursor: string | undefined, total = 0; ;) {
    const { tools, nextCursor } = await readPage(cursor);
    if (!Array.isArray(tools)) throw new McpFailure("answered `tools/list` with no list of tools");
    if ((total += tools.length) > MAX_REPLY_ITEMS) {
      throw new McpFailure(`lists more than ${MAX_REPLY_ITEMS} tools`);
    }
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
export function* catalogOf(
  tools: readonly unknown[],
  allowed: readonly string[] | undefined,
  warn: (problem: string) => void,
): Pausable<ListedTool[]> {
  const byName = new Map<string, Readonly<Record<string, unknown>>>();
  for (const tool of tools.map(asObject)) {
    const name = asText(tool.name);
    if (!name) warn("lists a tool with no name, which is left out");
    else if (name.length > MAX_NAME_LENGTH_ON_SERVER)
      warn("lists a tool whose name is too long, which is left out");
    else if (byName.has(name)) warn(`lists \`${name}\` twice; the first is used`);
    else byName.set(name, tool);
    yield;
  }
  for (const name of allowed ?? []) {
    if (byName.has(name)) continue;
    const hint = didYouMean(name, byName.keys());
    warn(`has no tool \`${name}\`, which the manifest allows${hint ? `; ${hint}` : ""}`);
  }

  const offered = [...byName].filter(([name]) => allowed?.includes(name) ?? true);
  const taken = new Map(offered.map(([name]) => [name, 1]));
  const listed: ListedTool[] = [];
  for (const [name, tool] of offered) {
    const schema = {
      name: portableName(name) === name ? name : claimName(portableName(name), taken),
      description: asText(tool.description) ?? asText(tool.title) ?? "",
      parameters: writeJson({ type: "object", properties: {}, ...asObject(tool.inputSchema) }),
    };
    const isTask = asObject(tool.execution).taskSupport === "required";
    listed.push({ schema, nameOnServer: name, isTask });
    yield;
  }
  return listed;
}

/** The nearest name that every provider accepts. */
function portableName(name: string): string {
  const plain = name.replace(/[^\w-]/gu, "_");
  return (/^[A-Za-z_]/.test(plain) ? plain : `_${plain}`).slice(0, MAX_NAME_LENGTH);
}

/** `taken` has, for each name, the last number that was put after it. */
function claimName(wanted: string, taken: Map<string, number>): string {
  let name = wanted;
  while (taken.has(name)) {
    const number = taken.get(wanted)! + 1;
    taken.set(wanted, number);
    name = `${wanted.slice(0, MAX_NAME_LENGTH - `_${number}`.length)}_${number}`;
  }
  taken.set(name, 1);
  return name;
}
