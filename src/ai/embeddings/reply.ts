import { asArray } from "../../data/json/read.js";
import type { Reply } from "../reply.js";

/** The numbers are not looked at here: `checkVectors` does that, once the request has been charged. */
export function vectorReply(vectors: readonly unknown[]): Reply {
  return {
    text: "",
    toolCalls: [],
    parts: [],
    finishReason: "stop",
    embeddings: vectors.map((vector) => Array.from(asArray(vector)) as number[]),
  };
}
