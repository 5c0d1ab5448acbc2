import { isUtf8 } from "node:buffer";
import { asObject, asText, readJson } from "../../data/json/read.js";
import { writeJson } from "../../data/json/write.js";
import { MAX_REPLY_ITEMS } from "../../support/limits.js";
import { count } from "../../support/words.js";
import type { Pausable, Work } from "../../support/work.js";
import { McpFailure } from "./failure.js";

type Fields = Readonly<Record<string, unknown>>;
/** Told of content that can't be text, as "an image". */
type OnOmitted = (what: string) => void;

/** A tool's result as text. What can't be text leaves a note in its place. */
export function* textOf(result: Fields, onOmitted: OnOmitted, work: Work): Pausable<string> {
  const { content, structuredContent = null } = result;
  const blocks: unknown[] = Array.isArray(content) ? content : [content ?? []].flat();
  if (blocks.length > MAX_REPLY_ITEMS) {
    throw new McpFailure(`gave a result of more than ${MAX_REPLY_ITEMS} parts`);
  }
  const pieces: string[] = [];
  // Servers are asked to repeat structured content as text, and most do.
  let isTold = structuredContent === null;
  for (const block of blocks) {
    const piece = textOfBlock(block, onOmitted);
    pieces.push(piece);
    isTold ||= yield* isJsonOf(piece, structuredContent, work);
    yield;
  }
  if (!isTold) pieces.push(writeJson(structuredContent));
  return pieces.join("\n");
}

function textOfBlock(block: unknown, onOmitted: OnOmitted): string {
  const fields = asObject(block);
  switch (fields.type) {
    case "text":
      return asText(fields.text) ?? writeJson(block);
    case "image":
      return omit("an image", fields, fields.data, onOmitted);
    case "audio":
      return omit("audio", fields, fields.data, onOmitted);
    case "resource":
      return textOfResource(asObject(fields.resource), onOmitted);
    default:
      // A link to a resource, or a kind that is newer than this code.
      return writeJson(block);
  }
}

function textOfResource(resource: Fields, onOmitted: OnOmitted): string {
  const heading = `[resource ${asText(resource.uri) ?? "with no URI"}]`;
  const text = asText(resource.text) ?? textInBlob(resource);
  return `${heading}\n${text ?? omit("binary data", resource, resource.blob, onOmitted)}`;
}

function textInBlob({ mimeType, blob }: Fields): string | undefined {
  if (!/^text\/|[/+](?:json|xml)\b/.test(asText(mimeType) ?? "")) return undefined;
  const bytes = Buffer.from(asText(blob) ?? "", "base64");
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

function omit(what: string, { mimeType }: Fields, base64: unknown, onOmitted: OnOmitted): string {
  onOmitted(what);
  const size = count(Buffer.byteLength(asText(base64) ?? "", "base64"), "byte");
  return `[not shown: ${what}, ${asText(mimeType) ?? "of no stated type"}, ${size}]`;
}

function* isJsonOf(text: string, value: unknown, work: Work): Pausable<boolean> {
  const parsing = work.part();
  const isSame = yield* areEqual(yield* readJson(text, parsing), value);
  parsing.end();
  return isSame;
}

/** Whatever the order of their members. */
function* areEqual(first: unknown, second: unknown): Pausable<boolean> {
  const pending = [[first, second]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [left, right] = pair;
    if (left === right) continue;
    if (typeof left !== "object" || typeof right !== "object" || !left || !right) return false;
    if (Array.isArray(left) !== Array.isArray(right) || sizeOf(left) !== sizeOf(right))
      return false;
    for (const key of Array.isArray(left) ? left.keys() : Object.keys(left)) {
      if (!Object.hasOwn(right, key)) return false;
      const members = [(left as Fields)[key], (right as Fields)[key]];
      if (members[0] !== members[1]) pending.push(members);
      yield;
    }
  }
  return true;
}

function sizeOf(container: object): number {
  return (Array.isArray(container) ? container : Object.keys(container)).length;
}
