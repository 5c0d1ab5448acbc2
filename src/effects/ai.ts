import { AIError, parseSchema } from "../ai/index.js";
import type {
  AISession,
  CallOptions,
  CallResult,
  Message,
  Part,
  Tool,
  ToolCall,
} from "../ai/index.js";
import { Fault } from "../support/fault.js";
import { abortFault } from "./abort.js";
import { variant, type Handlers, type OperationContext, type Variant } from "./handler.js";

interface ScriptMessage {
  readonly role: string;
  readonly content: string;
  readonly tool_calls?: readonly ToolCall[];
  readonly tool_call_id?: string;
  readonly parts?: readonly Variant[];
}

interface ScriptTool {
  readonly name: string;
  readonly description: string;
  readonly parameters: string;
}

/** The operations of `std/ai`, for one run. */
export function createAIHandlers(session: AISession): Handlers {
  const call = (context: OperationContext, input: string): Promise<string> =>
    session.call(input, optionsOf(context));
  const callJson = (context: OperationContext, input: string, schema?: string): Promise<string> =>
    session.callJson(input, schema, optionsOf(context));
  const step = async (
    context: OperationContext,
    model: string,
    messages: readonly ScriptMessage[],
    tools: readonly ScriptTool[],
  ): Promise<unknown> => {
    const request = {
      model,
      messages: messages.map(fromScriptMessage),
      tools: tools.map(fromScriptTool),
    };
    return toStepResult(await session.generate(request, optionsOf(context)));
  };

  return {
    "std/ai.call": orFault(call),
    "std/ai.callResult": asResult(call),
    "std/ai.callJson": orFault(callJson),
    "std/ai.callJsonResult": asResult(callJson),
    "std/ai.callJsonSimple": orFault(callJson),
    "std/ai.callJsonSimpleResult": asResult(callJson),
    "std/ai.step": asResult(step),
  };
}

function optionsOf({ mode, signal }: OperationContext): CallOptions {
  return { mode, signal };
}

type Operation<Args extends unknown[]> = (
  context: OperationContext,
  ...args: Args
) => Promise<unknown>;

function orFault<Args extends unknown[]>(operation: Operation<Args>): Operation<Args> {
  return (context, ...args) =>
    operation(context, ...args).catch((thrown: unknown) => {
      const error = modelError(thrown, context);
      throw new Fault("AIError", `${error.code}: ${error.message}`, { cause: error });
    });
}

function asResult<Args extends unknown[]>(operation: Operation<Args>): Operation<Args> {
  return (context, ...args) =>
    operation(context, ...args).then(
      (value) => variant("Ok", value),
      (thrown: unknown) => variant("Err", modelError(thrown, context).toJSON()),
    );
}

/** A script may handle a model's failure. Anything else, such as an abort, ends the run. */
function modelError(thrown: unknown, { signal }: OperationContext): AIError {
  if (signal.aborted) throw abortFault(signal);
  if (thrown instanceof AIError) return thrown;
  throw thrown;
}

function fromScriptMessage(message: ScriptMessage): Message {
  return {
    role: message.role as Message["role"], // The session refuses an unknown one.
    content: message.content,
    toolCalls: message.tool_calls,
    toolCallId: message.tool_call_id || undefined,
    parts: message.parts?.map(fromScriptPart),
  };
}

function fromScriptTool({ name, description, parameters }: ScriptTool): Tool {
  const schema =
    parameters.trim() === ""
      ? { type: "object", properties: {} }
      : parseSchema(parameters, `the schema of the tool \`${name}\``);
  return { name, description, parameters: schema };
}

/** Fields that are left out take the defaults of the script's record. */
function toStepResult(result: CallResult): unknown {
  const { text, toolCalls, parts, attempts } = result;
  return {
    message: {
      role: "assistant",
      content: text,
      tool_calls: toolCalls,
      parts: parts.map(toScriptPart),
    },
    tool_calls: toolCalls,
    finish_reason: result.finishReason,
    input_tokens: 0,
    output_tokens: 0,
    ...renamed(result.usage ?? {}, snakeCase),
    cost_usd: result.costUsd ?? null,
    provider: result.provider,
    model: result.model,
    request_id: result.requestId ?? "",
    attempts: attempts.map(({ provider, model, durationMs, error }) => ({
      provider,
      model,
      duration_ms: durationMs,
      error: error?.toJSON() ?? null,
    })),
  };
}

/** A part is the same on both sides, but for spelling: `{type: "image", mimeType}` is `Image({mime_type})`. */
function toScriptPart({ type, ...fields }: Part): Variant {
  return variant(type[0]!.toUpperCase() + type.slice(1), renamed(fields, snakeCase));
}

function fromScriptPart({ tag, values: [fields] }: Variant): Part {
  const type = tag[0]!.toLowerCase() + tag.slice(1);
  return { ...renamed(fields as object, camelCase), type } as Part;
}

/** Also leaves out what is absent. */
function renamed(fields: object, rename: (name: string) => string): Record<string, unknown> {
  const present = Object.entries(fields).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  return Object.fromEntries(present.map(([name, value]) => [rename(name), value]));
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function camelCase(name: string): string {
  return name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
