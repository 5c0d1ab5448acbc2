import type { AIMode } from "../../support/ai-mode.js";
import type { Capability } from "../config.js";
import { AIError } from "../errors/ai-error.js";
import type { Target } from "../registry.js";
import type { Request } from "../request.js";

/** With these, gateways choose or change the model. */
const ROUTING_OPTIONS = ["models", "route", "fallbacks", "preset"];

/** How a request is being made. */
export interface Circumstances {
  readonly mode: AIMode;
  readonly streams: boolean;
}

/**
 * Decides who may answer a request, and throws if nobody may. Only routeable mode may ever answer
 * with a target other than the one named.
 */
export function applyPolicy(
  named: Target,
  request: Request,
  { mode, streams }: Circumstances,
): Target {
  const needed = capabilitiesNeeded(request, streams);
  const objection =
    modeObjection(named, mode) ??
    listObjection(named) ??
    optionObjection(named, request, mode) ??
    lack(named, needed);
  if (objection) throw objection;
  return named;
}

/** Checked before the name is resolved, since a replayed call needs no model at all. */
export function refuseReplayOnly(mode: AIMode): void {
  if (mode !== "replay-only") return;
  const message =
    "a call in replay-only mode never reaches a provider, and no recording answers it";
  throw new AIError("ModelNotAllowed", message);
}

function modeObjection({ backend, model }: Target, mode: AIMode): AIError | undefined {
  const [withoutVariant = ""] = model.split(":");
  if (mode === "routeable" || !backend.routerModels?.includes(withoutVariant)) return undefined;
  const message =
    `\`${backend.name}/${model}\` lets the service choose the model, which fixed mode forbids; ` +
    "name a model, or declare `AI[mode=routeable]`";
  return new AIError("ModelNotAllowed", message);
}

function listObjection({ backend, model }: Target): AIError | undefined {
  const { name, allowedModels = [] } = backend;
  if (allowedModels.length === 0 || allowedModels.includes(model)) return undefined;
  const message = `${name} doesn't allow the model \`${model}\`; it allows ${allowedModels.join(", ")}`;
  return new AIError("ModelNotAllowed", message);
}

/** Raw options reach the provider as they are, so they must not undo the mode or an allow-list. */
function optionObjection({ backend }: Target, request: Request, mode: AIMode): AIError | undefined {
  const keys = Object.keys({ ...request.providerOptions, ...request.image?.providerOptions });
  const mayRoute = mode === "routeable" && !backend.allowedModels?.length;
  for (const key of keys) {
    const name = key.toLowerCase(); // Some servers read JSON keys in any case.
    const subject = `the provider option \`${key}\``;
    if (name === "stream") {
      return new AIError("ProtocolError", `${subject} is refused; to stream, use generateStream`);
    }
    if (name === "model") {
      return new AIError("ModelNotAllowed", `${subject} is refused; set the request's \`model\``);
    }
    if (!mayRoute && ROUTING_OPTIONS.includes(name)) {
      const needs = "needs `AI[mode=routeable]` and a provider without `models.allowed`";
      return new AIError("ModelNotAllowed", `${subject} lets another model answer, which ${needs}`);
    }
  }
  return undefined;
}

function lack({ backend }: Target, needed: readonly Capability[]): AIError | undefined {
  const missing = needed.find((each) => backend.capabilities?.[each] === false);
  if (!missing) return undefined;
  const code = missing === "tool_calling" ? "ToolsNotSupported" : "CapabilityNotSupported";
  return new AIError(code, `this call needs \`${missing}\`, which ${backend.name} doesn't have`);
}

function capabilitiesNeeded({ tools, json, messages }: Request, streams: boolean): Capability[] {
  const needed: Capability[] = streams ? ["streaming"] : [];
  if (tools?.length) needed.push("tool_calling");
  if (json) needed.push(json.schema === undefined ? "json_mode" : "structured_outputs");
  const hasPictures = messages.some(({ parts }) =>
    parts?.some(({ type }) => type === "image" || type === "video"),
  );
  if (hasPictures) needed.push("vision");
  return needed;
}
