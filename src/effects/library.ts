/** The pure operations of `std/doc`. */
import type { DocumentReader, ReaderSetup, ReadOptions } from "../library/documents/reader.js";
import { Fault } from "../support/fault.js";
import { estimateTokens } from "../support/token-estimate.js";
import { untilAborted } from "./abort.js";
import type { Handler, Handlers } from "./operation.js";
import { metered, okOrErr } from "./pure-work.js";

export function docHandlers(setup: ReaderSetup): Handlers {
  let reader: DocumentReader | undefined;
  return {
    "std/doc.sectionsOf": (context, bytes: Uint8Array, options: ReadOptions) =>
      okOrErr(
        metered(context, async (work) => {
          const { signal } = context;
          const { DocumentReader } = await import("../library/documents/reader.js");
          reader ??= new DocumentReader(setup);
          const reading = reader.read(bytes, options, work, signal);
          const { extension, sections } = await untilAborted(reading, signal);
          return sections.map(({ content, page, title }) => ({ content, page, title, extension }));
        }),
      ),
    "std/doc.split": split,
    "std/doc.estimateTokens": estimate,
  };
}

const split: Handler = (context, texts: string[], size: number, overlap: number) =>
  metered(context, async (work) => {
    if (overlap < 0 || overlap >= size) {
      const rule = "`chunk` needs an overlap of 0 or more, and a size above it";
      throw new Fault("ScriptError", `${rule}, but got size ${size} and overlap ${overlap}`);
    }
    const { chunkTexts } = await import("../library/documents/chunk.js");
    return work.drive(chunkTexts(texts, size, overlap, work));
  });

const estimate: Handler = (context, text: string) =>
  metered(context, (work) => {
    work.scan(text.length);
    return work.drive(estimateTokens(text));
  });
