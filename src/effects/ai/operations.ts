import { AIError, type AISession, type ChunkListener, type FinishReason } from "../../ai/index.js";
import { Fault } from "../../support/fault.js";
import { runInTurns } from "../../support/work.js";
import { abortFault } from "../abort.js";
import { COMPUTED, LIGHT, REPEATABLE, variant } from "../operation.js";
import type { OperationContext, OperationFamily, Variant } from "../operation.js";
import { ChunkQueue } from "./chunk-queue.js";
import { fromScriptRequest, jsonWanted, requestWeight, type ScriptRequest } from "./from-script.js";
import { toScriptChunk, toStepResult } from "./to-script.js";

/** What a call in progress keeps, whatever its request. */
const CALL_BYTES = 8192;

type ScriptError = ReturnType<AIError["toJSON"]>;

/** The script's `Batch`. `result` is null while there is more to pull. */
export interface StreamBatch {
  readonly stream: number;
  readonly chunks: readonly Variant[];
  readonly result: Variant | null;
}

/** Until the script has its last batch, a stream keeps its request and all of its reply so far. */
interface OpenStream {
  readonly queue: ChunkQueue<Variant>;
  readonly release: () => void;
}

/** A model call that a script's own handler answers. It is journalled as it draws on a shared `@limit`. */
export const HANDLED_CALL = "std/ai/testing.handleAI";

export interface AISetup {
  readonly session: AISession;
}

export const ai: OperationFamily<AISetup, ModelCalls> = {
  open: ({ session }) => new ModelCalls(session),
  close: (calls) => calls.close(),
  operations: {
    "std/ai.generate": {
      ...REPEATABLE,
      modelCall: "whole",
      inVersion1: withTypesSchemaOnly,
      handle: (calls, context, request: ScriptRequest) => calls.generate(context, request),
    },
    "std/ai.openStream": {
      ...REPEATABLE,
      modelCall: "opening",
      handle: (calls, context, request: ScriptRequest) => calls.open(context, request),
    },
    "std/ai.pull": {
      ...LIGHT,
      continues: true,
      modelCall: "pull",
      handle: (calls, _, stream: number) => calls.pull(stream),
    },
    "std/ai.raise": {
      ...COMPUTED,
      continues: true,
      handle: (_, __, error: ScriptError) => raise(error),
    },
    "std/ai/testing.conform": {
      ...COMPUTED,
      handle: (
        { session },
        context,
        request: ScriptRequest,
        text: string,
        finishReason: FinishReason,
      ) =>
        asResult(context, requestWeight(request), async () => {
          const wanted = await runInTurns(jsonWanted(request), context.meter);
          return session.conform({ text, finishReason }, wanted ?? {}, context);
        }),
    },
    [HANDLED_CALL]: { ...LIGHT, handle: () => {} },
  },
};

class ModelCalls {
  private readonly streams = new Map<number, OpenStream>();
  private streamCount = 0;

  constructor(readonly session: AISession) {}

  /** Waits for the streams that the script abandoned to end. */
  async close(): Promise<void> {
    await Promise.all(Array.from(this.streams.values(), ({ queue }) => queue.ended));
    this.streams.clear();
  }

  generate(
    context: OperationContext,
    written: ScriptRequest,
    onChunk?: ChunkListener,
  ): Promise<Variant> {
    const { mode, signal, onCharge, meter } = context;
    return asResult(context, CALL_BYTES + requestWeight(written), async () => {
      const converted = await runInTurns(fromScriptRequest(written), meter);
      const { request, system, profile, warnsIfIncomplete, warnings } = converted;
      const options = {
        system,
        profile,
        warnsIfIncomplete,
        warnings,
        mode,
        signal,
        onChunk,
        onCharge,
        meter,
      };
      return toStepResult(await this.session.generate(request, options));
    });
  }

  open(context: OperationContext, request: ScriptRequest): Promise<StreamBatch> {
    const stream = ++this.streamCount;
    // The script's callback may make a call that waits for this one, which must then be able to end.
    const mustDrain = (): boolean => this.session.keepsOthersWaiting;
    let held = 0;
    const hold = (characters: number): void => {
      held += 2 * characters;
      context.meter.hold(2 * characters);
    };
    const call = (push: ChunkListener): Promise<Variant> =>
      this.generate(context, request, (chunk) => {
        if (chunk.type !== "usage") hold(chunk.text.length);
        return push(chunk);
      });
    hold(
      request.messages.reduce((sum, { content }) => sum + content.length, request.system.length),
    );
    const release = (): void => context.meter.release(held);
    this.streams.set(stream, { queue: new ChunkQueue(call, mustDrain), release });
    return this.pull(stream);
  }

  async pull(stream: number): Promise<StreamBatch> {
    const { queue, release } = this.streams.get(stream)!;
    const { chunks, result = null } = await queue.take();
    if (result) {
      this.streams.delete(stream);
      release();
    }
    return { stream, chunks: chunks.map(toScriptChunk), result };
  }
}

/** A script may handle a model's failure. Anything else, such as an abort, ends the run. */
async function asResult(
  { meter, signal }: OperationContext,
  heldBytes: number,
  work: () => Promise<unknown>,
): Promise<Variant> {
  try {
    meter.hold(heldBytes);
    return variant("Ok", await work());
  } catch (thrown) {
    if (signal.aborted) throw abortFault(signal);
    if (thrown instanceof AIError) return variant("Err", thrown.toJSON());
    throw thrown;
  } finally {
    meter.release(heldBytes);
  }
}

function raise({ code, message, ...details }: ScriptError): never {
  const cause = new AIError(code, message, details);
  throw new Fault("AIError", `${code}: ${message}`, { cause });
}

/** `extractWith` ends its type's schema with the request's own, which it once left out. */
function withTypesSchemaOnly([request]: readonly unknown[]): unknown[] | undefined {
  const { response_schema: schema = "", repair_json } = request as Partial<ScriptRequest>;
  const ownAt = schema.indexOf(',"allOf":[');
  if (!repair_json || ownAt < 0) return undefined;
  return [{ ...(request as object), response_schema: `${schema.slice(0, ownAt)}}` }];
}
