import type { Backend } from "../backend.js";
import type { Catalogue } from "./catalogue.js";

/** A backend whose models take samplers or not as their `[[ai_model]]` says, whatever the quirks. */
export function withSamplingControl(backend: Backend, catalogue: Catalogue): Backend {
  return {
    ...backend,
    traits(request) {
      const traits = backend.traits?.(request) ?? {
        pinsSamplers: false,
        unsupportedOptions: [],
        unsupportedSamplers: [],
      };
      const control = catalogue.configOf(backend, request.model)?.samplingControl;
      return control === undefined ? traits : { ...traits, pinsSamplers: !control };
    },
  };
}
