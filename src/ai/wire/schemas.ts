import { asObject } from "../../data/json/read.js";
import type { Pausable, Work } from "../../support/work.js";
import type { Message, ToolCall } from "../conversation.js";
import { withJsonInstruction } from "../json/answer.js";
import type { Quirks } from "../quirks/keys.js";
import type { Reply } from "../reply.js";
import type { Request, Tool } from "../request.js";
import { adaptSchema, type NativeSchema, type SchemaDialect } from "../schema-dialects/index.js";

/** A request whose schemas the target takes, and the way back for its reply. */
export interface AdaptedRequest {
  readonly request: Request;
  readonly isStrict: boolean;
  readonly strictTools: readonly string[];
  /** Whether the model's text may differ from what `restore` makes of it. */
  readonly mayReshapeText: boolean;
  readonly restore?: (reply: Reply) => Pausable<Reply>;
}

export function* withAdaptedSchemas(
  given: Request,
  dialect: SchemaDialect,
  quirks: Quirks,
  work: Work,
): Pausable<AdaptedRequest> {
  if (!given.tools && !given.json) {
    return { request: given, isStrict: false, strictTools: [], mayReshapeText: false };
  }
  const toolSchemas = new Map<string, NativeSchema>();
  const tools: Tool[] = [];
  for (const tool of given.tools ?? []) {
    const adapted = yield* adaptSchema(tool.parameters, dialect, "tool", work);
    if (adapted.mode === "native") toolSchemas.set(tool.name, adapted);
    // A tool has no prompt to fall back on, so the provider is left to judge its schema.
    tools.push(adapted.mode === "native" ? { ...tool, parameters: adapted.schema } : tool);
    yield;
  }
  function* mapped(calls: readonly ToolCall[], way: "forward" | "restore"): Pausable<ToolCall[]> {
    const results: ToolCall[] = [];
    for (const call of calls) {
      const schema = toolSchemas.get(call.name);
      results.push(
        schema?.reshapes ? { ...call, arguments: yield* schema[way](call.arguments, work) } : call,
      );
      yield;
    }
    return results;
  }
  const messages: Message[] = [];
  for (const message of given.messages) {
    const calls = message.toolCalls ?? [];
    messages.push(
      calls.length > 0 ? { ...message, toolCalls: yield* mapped(calls, "forward") } : message,
    );
  }

  const withTools = { ...given, tools: given.tools && tools, messages };
  const { request, answer } = yield* withResponseSchema(withTools, dialect, quirks, work);
  return {
    request,
    isStrict: answer?.strict ?? false,
    strictTools: [...toolSchemas].filter(([, { strict }]) => strict).map(([name]) => name),
    mayReshapeText: answer?.reshapes ?? false,
    *restore(reply) {
      const toolCalls = yield* mapped(reply.toolCalls, "restore");
      if (!answer?.restoreValue) return { ...reply, toolCalls };
      const adapted = { text: reply.text, restore: answer.restoreValue };
      return { ...reply, text: yield* answer.restore(reply.text, work), adapted, toolCalls };
    },
  };
}

function* withResponseSchema(
  request: Request,
  dialect: SchemaDialect,
  { schema_mode: mode = "native" }: Quirks,
  work: Work,
): Pausable<{ request: Request; answer?: NativeSchema }> {
  const schema = request.json?.schema;
  if (schema === undefined) return { request };
  if (mode === "native" || mode === "loose") {
    const answer = yield* adaptSchema(schema, mode === "loose" ? "any" : dialect, "response", work);
    if (answer.mode === "native") {
      return { request: { ...request, json: { schema: answer.schema } }, answer };
    }
  }
  // JSON mode allows nothing but an object.
  const usesJsonMode = mode === "json_object" && asObject(schema).type === "object";
  return {
    request: { ...withJsonInstruction(request, schema), json: usesJsonMode ? {} : undefined },
  };
}
