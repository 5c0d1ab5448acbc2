import type { Hider } from "../../../data/secrets/hider.js";
import type { StreamChunk } from "../../reply.js";
import type { ChunkFilter } from "./delivery.js";

/** Passes a reply's thinking and its content through the hider, each as a stream of its own. */
export function keyFilter(hider: Hider): ChunkFilter {
  const streams = { thinking: hider.stream(), content: hider.stream() };
  let type: keyof typeof streams = "content";
  const chunksOf = (texts: string[], of = type): StreamChunk[] =>
    texts.map((text) => ({ type: of, text }));
  return {
    push(chunk) {
      if (chunk.type === "usage") return [chunk];
      const earlier = chunk.type === type ? [] : chunksOf(streams[type].pause());
      type = chunk.type;
      return [...earlier, ...chunksOf(streams[type].push(chunk.text))];
    },
    end: () => (["thinking", "content"] as const).flatMap((of) => chunksOf(streams[of].end(), of)),
  };
}
