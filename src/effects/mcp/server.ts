import { isUtf8 } from "node:buffer";
import type { Environment } from "../../ai/index.js";
import { asObject, asText, readJson, readJsonOrThrow } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import { isStackOverflow } from "../../support/fault.js";
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import type { McpServerConfig } from "../../support/mcp-config.js";
import { count } from "../../support/words.js";
import type { Pausable, Work } from "../../support/work.js";
import { abortFault, untilAborted } from "../abort.js";
import { metered, type OperationContext } from "../operation.js";
import { catalogOf, readAllPages, type ListedTool } from "./catalog.js";
import type { Asker, Connection } from "./connection.js";
import { McpFailure, SessionExpired, Variables } from "./link.js";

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

type Fields = Readonly<Record<string, unknown>>;
/** Told of content that can't be text, as "an image". */
type OnOmitted = (what: string) => void;

/** A tool's result as text. What can't be text leaves a note in its place. */
export function* textOf(result: Fields, onOmitted: OnOmitted, work: Work): Pausable<string> {
  const { content, structuredContent = null } = result;
  const blocks: unknown[] = Array.isArray(content) ? content : [content ?? []].flat();
  if (blocks.length > MAX_REPLY_ITEMS) {
    throw new McpFailure(`gave a result of more than ${MAX_REPLY_ITEMS} parts`);
  }
  const pieces: string[] = [];
  // Servers are asked to repeat structured content as text, and most do.
  let isTold = structuredContent === null;
  for (const block of blocks) {
    const piece = textOfBlock(block, onOmitted);
    pieces.push(piece);
    isTold ||= yield* isJsonOf(piece, structuredContent, work);
    yield;
  }
  if (!isTold) pieces.push(writeJson(structuredContent));
  return pieces.join("\n");
}

function textOfBlock(block: unknown, onOmitted: OnOmitted): string {
  const fields = asObject(block);
  switch (fields.type) {
    case "text":
      return asText(fields.text) ?? writeJson(block);
    case "image":
      return omit("an image", fields, fields.data, onOmitted);
    case "audio":
      return omit("audio", fields, fields.data, onOmitted);
    case "resource":
      return textOfResource(asObject(fields.resource), onOmitted);
    default:
      // A link to a resource, or a kind that is newer than this code.
      return writeJson(block);
  }
}

function textOfResource(resource: Fields, onOmitted: OnOmitted): string {
  const heading = `[resource ${asText(resource.uri) ?? "with no URI"}]`;
  const text = asText(resource.text) ?? textInBlob(resource);
  return `${heading}\n${text ?? omit("binary data", resource, resource.blob, onOmitted)}`;
}

function textInBlob({ mimeType, blob }: Fields): string | undefined {
  if (!/^text\/|[/+](?:json|xml)\b/.test(asText(mimeType) ?? "")) return undefined;
  const bytes = Buffer.from(asText(blob) ?? "", "base64");
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

function omit(what: string, { mimeType }: Fields, base64: unknown, onOmitted: OnOmitted): string {
  onOmitted(what);
  const size = count(Buffer.byteLength(asText(base64) ?? "", "base64"), "byte");
  return `[not shown: ${what}, ${asText(mimeType) ?? "of no stated type"}, ${size}]`;
}

function* isJsonOf(text: string, value: unknown, work: Work): Pausable<boolean> {
  const parsing = work.part();
  const isSame = yield* areEqual(yield* readJson(text, parsing), value);
  parsing.end();
  return isSame;
}

/** Whatever the order of their members. */
function* areEqual(first: unknown, second: unknown): Pausable<boolean> {
  const pending = [[first, second]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [left, right] = pair;
    if (left === right) continue;
    if (typeof left !== "object" || typeof right !== "object" || !left || !right) return false;
    if (Array.isArray(left) !== Array.isArray(right) || sizeOf(left) !== sizeOf(right))
      return false;
    for (const key of Array.isArray(left) ? left.keys() : Object.keys(left)) {
      if (!Object.hasOwn(right, key)) return false;
      const members = [(left as Fields)[key], (right as Fields)[key]];
      if (members[0] !== members[1]) pending.push(members);
      yield;
    }
  }
  return true;
}

function sizeOf(container: object): number {
  return (Array.isArray(container) ? container : Object.keys(container)).length;
}
