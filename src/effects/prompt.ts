/** The pure operation of `std/prompt`. */
import type { Format } from "../library/templates/index.js";
import type { Handlers } from "./operation.js";
import { metered, okOrErr } from "./pure-work.js";

export const promptHandlers: Handlers = {
  "std/prompt.fill": (context, format: { tag: Format }, template: string, tagged: unknown) =>
    okOrErr(
      metered(context, async (work) => {
        const { render } = await import("../library/templates/index.js");
        return work.drive(render(format.tag, template, tagged, work));
      }),
    ),
};
