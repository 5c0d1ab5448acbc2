/** Renders templates. Each language is read and carried out here, on the run's meter. */
import { InputError, isStackOverflow } from "../../support/fault.js";
import type { Pausable, Work } from "../../support/work.js";
import { renderGo } from "./go/render.js";
import { renderJinja } from "./jinja/render.js";
import { renderFString } from "./python/f-string.js";
import { readTagged, Rendering, type Datum } from "./values.js";

export type Format = "FString" | "Jinja2" | "GoTemplate";

const RENDERERS: Record<Format, (rendering: Rendering, values: Datum) => Pausable> = {
  FString: renderFString,
  Jinja2: renderJinja,
  GoTemplate: renderGo,
};

/** Throws an `InputError` that starts with the line. */
export function* render(
  format: Format,
  template: string,
  tagged: unknown,
  work: Work,
): Pausable<string> {
  const rendering = new Rendering(template, work);
  work.scan(template.length);
  try {
    yield* RENDERERS[format](rendering, yield* readTagged(tagged, work));
  } catch (error) {
    const problem = isStackOverflow(error)
      ? new InputError("a value is too long, or nests too deeply")
      : error;
    if (!(problem instanceof InputError)) throw error;
    throw new InputError(`line ${rendering.line}: ${problem.message}`);
  }
  return rendering.output.join("");
}
