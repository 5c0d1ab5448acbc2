/**
 * The SDK parses and checks a message in one go, in memory that nobody counts. So every message is
 * read here first, at the run's expense, and the SDK is given a short one that stands for it. A result
 * waits here for the request that it answers.
 */
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { JSONRPCMessage, Result } from "@modelcontextprotocol/sdk/types.js";
import { MAX_FAILURE_LENGTH } from "../../ai/index.js";
import { asObject, asText, isObject, readJson, type JsonObject } from "../../data/json/read.js";
import type { Work } from "../../support/work.js";
import { McpFailure } from "./link.js";

const MAX_BATCH = 100;
/** How many of a server's own requests, such as pings, may be waiting for it to take their answers. */
const MAX_UNANSWERED = 100;
const MAX_LABEL_LENGTH = 1_000;

export class Inbox {
  /** The method of each request that has had no answer, by its id. */
  private readonly awaited = new Map<number, string>();
  private readonly results = new Map<unknown, { result: JsonObject; work: Work }>();
  private unanswered = 0;

  /** `work` lasts as long as the connection. */
  constructor(readonly work: Work) {}

  /** Learns from what the transport sends which answers are wanted. */
  watch(transport: Transport): void {
    const send = transport.send.bind(transport);
    transport.send = (message, options) => {
      if (!("method" in message)) return send(message, options).finally(() => this.unanswered--);
      if ("id" in message) this.awaited.set(Number(message.id), message.method);
      if (message.method === "notifications/cancelled") this.forget(message.params?.requestId);
      return send(message, options);
    };
  }

  /** What the SDK is to be told of a text, or nothing if it is no JSON-RPC. Rejects if the server has to go. */
  async read(text: string): Promise<JSONRPCMessage[] | undefined> {
    await this.work.giveWay();
    const work = this.work.part();
    let isKept = false;
    try {
      const json = await this.work.drive(readJson(text, work));
      const messages: unknown[] = Array.isArray(json) ? json : [json];
      if (messages.length > MAX_BATCH || !messages.every(isMessage)) return undefined;
      const standIns = messages.flatMap((message) => this.standInFor(message, work) ?? []);
      isKept = [...this.results.values()].some((kept) => kept.work === work);
      return standIns;
    } finally {
      if (!isKept) work.end();
    }
  }

  /** The result that the SDK's stands for. From now on it is charged to `work`. */
  take({ ticket }: Result, work: Work): JsonObject {
    const kept = this.results.get(ticket)!;
    const bytes = kept.work.heldBytes;
    this.forget(ticket);
    work.hold(bytes);
    return kept.result;
  }

  private forget(id: unknown): void {
    this.awaited.delete(Number(id));
    this.results.get(id)?.work.end();
    this.results.delete(id);
  }

  private standInFor(message: JsonObject, work: Work): JSONRPCMessage | undefined {
    if (typeof message.method === "string") return this.requestFor(message.id, message.method);
    const id = typeof message.id === "object" ? NaN : Number(message.id);
    const method = this.awaited.get(id);
    if (method === undefined) return undefined;
    this.awaited.delete(id);

    const { result, error } = message;
    if (!isObject(result)) return { jsonrpc: "2.0", id, error: errorOf(asObject(error)) };
    if (method === "initialize") return { jsonrpc: "2.0", id, result: greetingOf(result) };
    if (method !== "ping") this.results.set(id, { result, work });
    return { jsonrpc: "2.0", id, result: { ticket: id } };
  }

  /** Nothing here listens to notifications, and no request that is answered has parameters. */
  private requestFor(id: unknown, method: string): JSONRPCMessage | undefined {
    const isId = typeof id === "string" ? id.length <= MAX_LABEL_LENGTH : Number.isSafeInteger(id);
    if (!isId) return undefined;
    if (++this.unanswered > MAX_UNANSWERED) {
      throw new McpFailure("sends requests faster than it takes their answers");
    }
    return { jsonrpc: "2.0", id: id as string | number, method: method.slice(0, MAX_LABEL_LENGTH) };
  }
}

function isMessage(json: unknown): json is JsonObject {
  const { jsonrpc, method, result, error } = asObject(json);
  return jsonrpc === "2.0" && (typeof method === "string" || isObject(result ?? error));
}

/** Far more of the message is kept than is shown, so that a secret is whole when it is hidden. */
function errorOf({ code, message }: JsonObject): { code: number; message: string } {
  return {
    code: Number.isSafeInteger(code) ? (code as number) : 0,
    message: asText(message)?.slice(0, MAX_FAILURE_LENGTH) ?? "",
  };
}

function greetingOf({ protocolVersion, capabilities }: JsonObject): Result {
  return {
    protocolVersion: asText(protocolVersion)?.slice(0, MAX_LABEL_LENGTH),
    capabilities: asObject(capabilities).tools ? { tools: {} } : {},
    serverInfo: { name: "", version: "" },
  };
}
