/** LM Studio: its preset, its list of models, and the reloading of one with too small a window. */
import { asCount, asObject, type JsonObject } from "../../../data/json/read.js";
import { describeThrown } from "../../../support/fault.js";
import { DEFAULT_MODEL_CALL_TIMEOUT_MS } from "../../../support/limits.js";
import { interruptible, type StopSignal } from "../../../support/stop-signal.js";
import {
  serviceKey,
  type Backend,
  type BackendConnection,
  type DiscoveredModel,
  type SendContext,
} from "../../model/backend.js";
import type { Environment, ModelConfig } from "../../model/config.js";
import { AIError } from "../../model/error.js";
import type { Reply } from "../../model/reply.js";
import { classifyError } from "../../transport/classify.js";
import { openaiInventory } from "../openai/index.js";
import { baseUrl, type Preset } from "../protocol/codec.js";
import { asFlag, asLimit, namedEntries, serviceOf } from "../protocol/inventory.js";
import type { Ask, InventorySource, ServiceAccess } from "../protocol/inventory.js";
import { LOCAL_MODEL_RULES } from "../text-calls/untangle.js";

export function lmstudioPreset(env: Environment): Preset {
  return {
    name: "lmstudio",
    endpoint: `${baseUrl(env, "LMSTUDIO_BASE_URL", "http://localhost:1234/v1")}/chat/completions`,
    requestShape: "openai_chat",
    auth: { type: "bearer", env: "LMSTUDIO_API_KEY", optional: true },
    embeddings: {},
    modelList: lmstudioInventory,
    quirks: {
      json_object: false,
      schema_mode: "loose",
      repetition_penalty_field: "repeat_penalty",
      models: LOCAL_MODEL_RULES,
    },
  };
}

interface LMStudioModel extends DiscoveredModel {
  readonly instances: readonly { readonly id: string; readonly config: JsonObject }[];
}

const lmstudioInventory: InventorySource = {
  replacing: /(\/v1)?\/chat\/completions$/,
  probePath: "/v1/models",
  async list(ask) {
    try {
      return await listLMStudio(ask);
    } catch (error) {
      if (!(error instanceof AIError) || error.retryable) throw error;
      // An older server has only the list of names.
      return openaiInventory.list((path) => ask(`/v1${path}`));
    }
  },
};

async function listLMStudio(ask: Ask): Promise<LMStudioModel[]> {
  return namedEntries(asObject(await ask("/api/v1/models")).models, "key").map(readModel);
}

function readModel([model, entry]: [string, JsonObject]): LMStudioModel {
  const { vision, trained_for_tool_use } = asObject(entry.capabilities);
  const instances = namedEntries(entry.loaded_instances ?? [], "id").map(([id, { config }]) => ({
    id,
    config: asObject(config),
  }));
  return {
    model,
    instances,
    contextWindow: asLimit(entry.max_context_length),
    loadedWindow: asLimit(instances[0]?.config.context_length),
    // The server offers tools to an untrained model too, through the prompt.
    capabilities: {
      vision: asFlag(vision),
      tool_calling: asFlag(trained_for_tool_use) || undefined,
    },
    cannotChat: entry.type === "embedding",
  };
}

// LM Studio loads a model with a small window unless it is told otherwise. Calls to a model with
// `reload = true` wait for one shared check of its window, so no call of ours is cut off by a reload.

/** The settings of an instance that a load can repeat. */
const KEPT_SETTINGS = [
  "eval_batch_size",
  "flash_attention",
  "num_experts",
  "offload_kv_cache_to_gpu",
];

interface Outcome {
  readonly loaded?: boolean;
  readonly problem?: string;
  /** A load was refused, so the model is left alone from now on. */
  readonly isFinal?: boolean;
  /** The server gave no answer, so the next call checks again. */
  readonly isUnsettled?: boolean;
}

/** The checks of one client. They outlast a reload of the configuration. */
export class WindowKeeper {
  private readonly checks = new Map<string, Promise<Outcome>>();

  constructor(private readonly closed: AbortSignal) {}

  guard(backend: Backend, access: ServiceAccess, models: readonly ModelConfig[] = []): Backend {
    const reloadable = models.filter(({ provider, reload }) => reload && provider === backend.name);
    if (backend.name !== "lmstudio" || reloadable.length === 0) return backend;
    const service = serviceOf(access, lmstudioInventory);
    const deadline = {
      ms: DEFAULT_MODEL_CALL_TIMEOUT_MS,
      error: () => new AIError("Timeout", "LM Studio took too long to load the model"),
    };

    const guarded = (connection: BackendConnection): BackendConnection => ({
      ...connection,
      send: (request, context) => {
        const { model } = request;
        const send = (): Promise<Reply> => connection.send(request, context);
        const wanted = reloadable.find((each) => each.model === model)?.contextWindow;
        if (wanted === undefined) return send();
        // It is shared, so the abort of one call must not leave the model unloaded.
        const check = (): Promise<Outcome> =>
          interruptible(
            (signal) => enlarge(service, signal, model, wanted),
            [this.closed],
            deadline,
          )
            // The call is still sent, and reports a server that is down in the usual way.
            .catch((error: unknown) => uncheckable(model, error));
        return this.sendChecked(`${serviceKey(backend)} ${model} ${wanted}`, check, send, context);
      },
    });
    return { ...backend, connect: (run) => guarded(backend.connect(run)) };
  }

  private async sendChecked(
    key: string,
    check: () => Promise<Outcome>,
    send: () => Promise<Reply>,
    { signal, warn }: SendContext,
  ): Promise<Reply> {
    const settled = async (pending: Promise<Outcome>): Promise<Outcome> => {
      const outcome = await pending;
      if (outcome.isUnsettled && this.checks.get(key) === pending) this.checks.delete(key);
      signal.throwIfAborted();
      if (outcome.problem) warn(outcome.problem);
      return outcome;
    };
    const latest = (stale?: Promise<Outcome>): Promise<Outcome> => {
      const known = this.checks.get(key);
      const pending = known && known !== stale ? known : check();
      this.checks.set(key, pending);
      return pending;
    };

    const before = latest();
    const { isFinal, isUnsettled } = await settled(before);
    try {
      return await send();
    } catch (error) {
      if (!(error instanceof AIError) || isFinal || isUnsettled) throw error;
      // Someone may have loaded the model afresh; and the reload for that cuts other calls off.
      const isSuspect = error.code === "ContextLength" || this.checks.get(key) !== before;
      if (!isSuspect || !(await settled(latest(before))).loaded) throw error;
      // The pipeline sends it again, so that the request counts against the run's limits.
      const message = `the model's window was too small, and it has been loaded again: ${error.message}`;
      throw new AIError("Internal", message, { status: error.status });
    }
  }
}

async function enlarge(
  service: (signal: StopSignal) => Ask,
  signal: StopSignal,
  model: string,
  wanted: number,
): Promise<Outcome> {
  const ask = service(signal);
  const listed = (await listLMStudio(ask)).find((each) => each.model === model);
  if (!listed) return { problem: `LM Studio doesn't list \`${model}\``, isUnsettled: true };
  const window = Math.min(wanted, listed.contextWindow ?? wanted);
  const problem =
    window < wanted
      ? `lmstudio/${model} can hold only ${window} tokens, and its \`context_window\` is ${wanted}`
      : undefined;
  const instance = listed.instances.find(({ id }) => id === model) ?? listed.instances[0];
  const loaded = asCount(instance?.config.context_length);
  if (loaded !== undefined && loaded >= window) return { problem };

  const load = (context_length: number): Promise<unknown> =>
    ask("/api/v1/models/load", { ...settingsIn(instance?.config), model, context_length });
  if (instance) await ask("/api/v1/models/unload", { instance_id: instance.id });
  try {
    await load(window);
    return { loaded: true, problem };
  } catch (error) {
    const failure = `lmstudio/${model} could not be loaded with a window of ${window}: ${describeThrown(error)}`;
    if (loaded === undefined) return { problem: failure, isFinal: true };
    const state = await load(loaded).then(
      () => `it is back at ${loaded}`,
      () => "it is now unloaded",
    );
    return { problem: `${failure}; ${state}`, isFinal: true };
  }
}

function settingsIn(config: JsonObject = {}): JsonObject {
  return Object.fromEntries(KEPT_SETTINGS.map((name) => [name, config[name]]));
}

function uncheckable(model: string, thrown: unknown): Outcome {
  const { code, message } = classifyError(thrown);
  if (code === "ConnectionFailed" || code === "AuthFailed") return { isUnsettled: true };
  const problem = `the window of lmstudio/${model} could not be checked: ${message}`;
  // A server without this API will not gain it.
  return code === "ProtocolError" ? { problem, isFinal: true } : { problem, isUnsettled: true };
}
