/** The pure operations of `std/doc` and `std/prompt`. What they need is loaded on first use. */
import type { DocumentReader, ReaderSetup, ReadOptions } from "../library/documents/reader.js";
import type { Format } from "../library/templates/index.js";
import { Fault } from "../support/fault.js";
import { estimateTokens } from "../support/token-estimate.js";
import { untilAborted } from "./abort.js";
import { COMPUTED, metered, okOrErr, type Handler, type OperationFamily } from "./operation.js";

interface Documents {
  readonly setup: ReaderSetup;
  reader?: DocumentReader;
}

const sectionsOf: Handler<Documents> = (
  documents,
  context,
  bytes: Uint8Array,
  options: ReadOptions,
) =>
  okOrErr(
    metered(context, async (work) => {
      const { signal } = context;
      const { DocumentReader } = await import("../library/documents/reader.js");
      documents.reader ??= new DocumentReader(documents.setup);
      const reading = documents.reader.read(bytes, options, work, signal);
      const { extension, sections } = await untilAborted(reading, signal);
      return sections.map(({ content, page, title }) => ({ content, page, title, extension }));
    }),
  );

const split: Handler<unknown> = (_, context, texts: string[], size: number, overlap: number) =>
  metered(context, async (work) => {
    if (overlap < 0 || overlap >= size) {
      const rule = "`chunk` needs an overlap of 0 or more, and a size above it";
      throw new Fault("ScriptError", `${rule}, but got size ${size} and overlap ${overlap}`);
    }
    const { chunkTexts } = await import("../library/documents/chunk.js");
    return work.drive(chunkTexts(texts, size, overlap, work));
  });

const estimate: Handler<unknown> = (_, context, text: string) =>
  metered(context, (work) => {
    work.scan(text.length);
    return work.drive(estimateTokens(text));
  });

const fill: Handler<unknown> = (
  _,
  context,
  format: { tag: Format },
  template: string,
  tagged: unknown,
) =>
  okOrErr(
    metered(context, async (work) => {
      const { render } = await import("../library/templates/index.js");
      return work.drive(render(format.tag, template, tagged, work));
    }),
  );

export const library: OperationFamily<ReaderSetup, Documents> = {
  open: (setup) => ({ setup }),
  operations: {
    "std/doc.sectionsOf": { ...COMPUTED, handle: sectionsOf },
    "std/doc.split": { ...COMPUTED, handle: split },
    "std/doc.estimateTokens": { ...COMPUTED, handle: estimate },
    "std/prompt.fill": { ...COMPUTED, handle: fill },
  },
};
