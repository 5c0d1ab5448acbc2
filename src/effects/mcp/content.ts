import { isUtf8 } from "node:buffer";
import { isDeepStrictEqual } from "node:util";
import { asObject, asText } from "../../data/json/read.js";
import { count } from "../../support/words.js";

type Fields = Readonly<Record<string, unknown>>;
/** Told of content that can't be text, as "an image". */
type OnOmitted = (what: string) => void;

/** A tool's result as text. What can't be text leaves a note in its place. */
export function textOf(result: Fields, onOmitted: OnOmitted): string {
  const { content, structuredContent } = result;
  const pieces = [content ?? []].flat().map((block) => textOfBlock(block, onOmitted));
  // Servers are asked to repeat structured content as text, and most do.
  if (structuredContent !== undefined && structuredContent !== null) {
    const isRepeated = pieces.some((piece) => isJsonOf(piece, structuredContent));
    if (!isRepeated) pieces.push(JSON.stringify(structuredContent));
  }
  return pieces.join("\n");
}

function textOfBlock(block: unknown, onOmitted: OnOmitted): string {
  const fields = asObject(block);
  switch (fields.type) {
    case "text":
      return asText(fields.text) ?? JSON.stringify(block);
    case "image":
      return omit("an image", fields, fields.data, onOmitted);
    case "audio":
      return omit("audio", fields, fields.data, onOmitted);
    case "resource":
      return textOfResource(asObject(fields.resource), onOmitted);
    default:
      // A link to a resource, or a kind that is newer than this code.
      return JSON.stringify(block);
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

function isJsonOf(text: string, value: unknown): boolean {
  try {
    return isDeepStrictEqual(JSON.parse(text), value);
  } catch {
    return false;
  }
}
