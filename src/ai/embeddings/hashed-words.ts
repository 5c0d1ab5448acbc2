/** The stub's vectors. Texts that share words are near, which is enough for a demo or a test. */
import { NO_TOKENS, type Reply } from "../reply.js";
import type { EmbedInput } from "../request.js";
import { vectorReply } from "./reply.js";

const USUAL_DIMENSIONS = 512;
/** A word, or one character of a script that is written without spaces. */
const WORD = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}]|[\p{L}\p{N}]+/gu;
/** Cutting a word here makes most of its forms alike. */
const STEM_LENGTH = 5;

export function hashedWords({ texts, dimensions = USUAL_DIMENSIONS }: EmbedInput): Reply {
  return { ...vectorReply(texts.map((text) => vectorOf(text, dimensions))), usage: NO_TOKENS };
}

function vectorOf(text: string, dimensions: number): number[] {
  const plain = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
  const stems = new Set(plain.match(WORD)?.map((word) => word.slice(0, STEM_LENGTH)) ?? [text]);
  const vector = new Array<number>(dimensions).fill(0);
  // Short words are the common ones, and so count for less.
  for (const stem of stems) vector[hash(stem) % dimensions]! += Math.min(stem.length, STEM_LENGTH);
  const norm = Math.sqrt(vector.reduce((sum, each) => sum + each * each, 0));
  return vector.map((each) => each / norm);
}

/** FNV-1a, with its high bits folded into the weak low ones. */
function hash(text: string): number {
  let state = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    state = Math.imul(state ^ text.charCodeAt(index), 0x01000193);
  }
  return (state ^ (state >>> 16)) >>> 0;
}
