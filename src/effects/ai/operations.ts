import { AIError, type AISession } from "../../ai/index.js";
import type { ChunkListener, FinishReason } from "../../ai/reply.js";
import { Fault } from "../../support/fault.js";
import { abortFault } from "../abort.js";
import {
  continuing,
  variant,
  type Handlers,
  type OperationContext,
  type Variant,
} from "../operation.js";
import { ChunkQueue } from "./chunk-queue.js";
import { fromScriptRequest, jsonWanted, type ScriptRequest } from "./from-script.js";
import { requestWeight } from "./json-text.js";
import { toScriptChunk, toStepResult } from "./to-script.js";

/** What a call in progress keeps, whatever its request. */
const CALL_BYTES = 8192;

type ScriptError = ReturnType<AIError["toJSON"]>;

/** The script's `Batch`. `result` is null while there is more to pull. */
interface Batch {
  readonly stream: number;
  readonly chunks: readonly Variant[];
  readonly result: Variant | null;
}

/** Until the script has its last batch, a stream keeps its request and all of its reply so far. */
interface OpenStream {
  readonly queue: ChunkQueue<Variant>;
  readonly release: () => void;
}

/** The operations of `std/ai`, for one run. */
export class AIHandlers {
  private readonly streams = new Map<number, OpenStream>();
  private streamCount = 0;

  readonly handlers: Handlers = {
    "std/ai.generate": (context, request: ScriptRequest) => this.generate(context, request),
    "std/ai.openStream": (context, request: ScriptRequest) => this.open(context, request),
    "std/ai.pull": continuing((_, stream: number) => this.pull(stream)),
    "std/ai.raise": continuing((_, error: ScriptError) => raise(error)),
    "std/ai/testing.conform": (
      context,
      request: ScriptRequest,
      text: string,
      finishReason: FinishReason,
    ) =>
      asResult(context, requestWeight(request), () =>
        this.session.conform({ text, finishReason }, jsonWanted(request) ?? {}, context),
      ),
  };

  constructor(private readonly session: AISession) {}

  /** Once the run's signal has aborted: waits for the streams that the script abandoned to end. */
  async close(): Promise<void> {
    await Promise.all(Array.from(this.streams.values(), ({ queue }) => queue.ended));
    this.streams.clear();
  }

  private generate(
    context: OperationContext,
    written: ScriptRequest,
    onChunk?: ChunkListener,
  ): Promise<Variant> {
    const { mode, signal, onCharge, meter } = context;
    return asResult(context, CALL_BYTES + requestWeight(written), async () => {
      const { request, system, profile, warnsIfIncomplete, warnings } = fromScriptRequest(written);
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

  private open(context: OperationContext, request: ScriptRequest): Promise<Batch> {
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

  private async pull(stream: number): Promise<Batch> {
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
