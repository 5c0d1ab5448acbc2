import { asObject } from "../../data/json/read.js";
import type { Pausable, Work } from "../../support/work.js";
import type { Message, ToolCall } from "../conversation.js";
import { withJsonInstruction } from "../json/answer.js";
import type { Quirks } from "../quirks/keys.js";
import type { Reply } from "../reply.js";
import type { Request } from "../request.js";
import { adaptSchema, type NativeSchema, type SchemaDialect } from "../schema-dialects/index.js";

/** A request whose schemas the target takes, and the way back for its reply. */
export interface AdaptedRequest {
  readonly request: Request;
  readonly isStrict: boolean;
  readonly strictTools: readonly string[];
  /** Whether the model's text may differ from what `restore` makes of it. */
  readonly mayReshapeText: boolean;
  readonly restore?: (reply: Reply, work: Work) => Pausable<Reply>;
}

export function withAdaptedSchemas(
  given: Request,
  dialect: SchemaDialect,
  quirks: Quirks,
): AdaptedRequest {
  if (!given.tools && !given.json) {
    return { request: given, isStrict: false, strictTools: [], mayReshapeText: false };
  }
  const toolSchemas = new Map<string, NativeSchema>();
  const tools = given.tools?.map((tool) => {
    const adapted = adaptSchema(tool.parameters, dialect, "tool");
    // A tool has no prompt to fall back on, so the provider is left to judge its schema.
    if (adapted.mode === "prompt") return tool;
    toolSchemas.set(tool.name, adapted);
    return { ...tool, parameters: adapted.schema };
  });
  const forward = (call: ToolCall): ToolCall => ({
    ...call,
    arguments: toolSchemas.get(call.name)?.forward(call.arguments) ?? call.arguments,
  });
  const messages = given.messages.map((message): Message =>
    message.toolCalls?.length ? { ...message, toolCalls: message.toolCalls.map(forward) } : message,
  );

  const { request, answer } = withResponseSchema({ ...given, tools, messages }, dialect, quirks);
  return {
    request,
    isStrict: answer?.strict ?? false,
    strictTools: [...toolSchemas].filter(([, { strict }]) => strict).map(([name]) => name),
    mayReshapeText: answer?.reshapes ?? false,
    *restore(reply, work) {
      const toolCalls: ToolCall[] = [];
      for (const call of reply.toolCalls) {
        const schema = toolSchemas.get(call.name);
        const text = schema ? yield* schema.restore(call.arguments, work) : call.arguments;
        toolCalls.push({ ...call, arguments: text });
        yield;
      }
      if (!answer?.restoreValue) return { ...reply, toolCalls };
      const adapted = { text: reply.text, restore: answer.restoreValue };
      return { ...reply, text: yield* answer.restore(reply.text, work), adapted, toolCalls };
    },
  };
}

function withResponseSchema(
  request: Request,
  dialect: SchemaDialect,
  { schema_mode: mode = "native" }: Quirks,
): { request: Request; answer?: NativeSchema } {
  const schema = request.json?.schema;
  if (schema === undefined) return { request };
  if (mode === "native" || mode === "loose") {
    const answer = adaptSchema(schema, mode === "loose" ? "any" : dialect, "response");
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
