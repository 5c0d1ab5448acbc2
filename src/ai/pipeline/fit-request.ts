import type { ModelTraits } from "../backend.js";
import { withoutForeignState } from "../conversation.js";
import type { Target } from "../registry.js";
import { REQUEST_OPTIONS, type Request, type RequestOption, type Sampling } from "../request.js";
import { collectSamplers, SAMPLER_NAMES, SAMPLERS, type SamplerName } from "../samplers.js";
import { snakeCase } from "../../support/letter-case.js";

type Warn = (message: string) => void;

/** The request as one target can take it. Whatever has to be left out is warned of. */
export function fitRequest(
  asked: Request,
  sampling: Sampling | undefined,
  { backend, model }: Target,
  warn: Warn,
): Request {
  const messages = withoutForeignState(asked.messages, backend.name, model);
  let request: Request = { ...asked, model, messages, sampling };
  const traits = backend.traits?.(request);
  const refuse = (names: readonly string[], reason = `${backend.name} cannot honour`): void => {
    const listed = names.map((name) => `\`${name}\``).join(", ");
    warn(`${reason} ${listed}, so ${names.length === 1 ? "it is" : "they are"} not sent`);
  };

  for (const option of REQUEST_OPTIONS) {
    const isHonoured =
      backend.honours.includes(option) && !traits?.unsupportedOptions.includes(option);
    if (isHonoured || option === "sampling" || !isSet(request, option)) continue;
    refuse([snakeCase(option)]);
    request = without(request, option);
  }

  if (!sampling) return request;
  const takes = samplerTest(backend.honours, traits);
  const refused = SAMPLER_NAMES.filter((name) => sampling[name] !== undefined && !takes(name));
  if (refused.length === 0) return request;
  refuse(
    refused.map((name) => SAMPLERS[name].key),
    traits?.pinsSamplers
      ? `${backend.name}/${model} pins its samplers, and cannot honour`
      : undefined,
  );
  return { ...request, sampling: collectSamplers((name) => (takes(name) ? sampling[name] : null)) };
}

function samplerTest(
  honours: readonly RequestOption[],
  traits: ModelTraits | undefined,
): (name: SamplerName) => boolean {
  const takesAny = honours.includes("sampling") && !traits?.pinsSamplers;
  return (name) => takesAny && !traits?.unsupportedSamplers.includes(name);
}

function isSet(request: Request, option: RequestOption): boolean {
  if (request[option] !== undefined) return true;
  return option === "cache" && request.messages.some(({ cacheTtl }) => cacheTtl !== undefined);
}

function without(request: Request, option: RequestOption): Request {
  const rest = { ...request, [option]: undefined };
  if (option === "cache") {
    return { ...rest, messages: rest.messages.map((each) => ({ ...each, cacheTtl: undefined })) };
  }
  // A tool that the choice rules out must not be called, so the model is not shown it.
  if (option === "toolChoice") {
    return { ...rest, tools: rest.tools?.filter(({ name }) => allowsTool(request, name)) };
  }
  return rest;
}

export function allowsTool({ toolChoice = "auto" }: Request, name: string): boolean {
  if (typeof toolChoice === "string") return toolChoice !== "none";
  return "name" in toolChoice ? toolChoice.name === name : toolChoice.among.includes(name);
}
