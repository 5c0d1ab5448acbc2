import type { AIMode } from "../../support/ai-mode.js";
import type { Capability } from "../config.js";
import { AIError } from "../errors/ai-error.js";
import type { Target } from "../registry.js";
import type { Request } from "../request.js";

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
  const objection = modeObjection(named, mode) ?? listObjection(named) ?? lack(named, needed);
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
