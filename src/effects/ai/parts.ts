/** A part is the same on both sides but for spelling: `serverToolCall` is `ServerToolCall`. */
import { AIError, isBase64, isMedia, type Media, type Part } from "../../ai/index.js";
import { camelCase, snakeCase } from "../../support/words.js";
import { variant, type Variant } from "../operation.js";

export interface ScriptMedia {
  readonly source: string;
  readonly mime: string;
  readonly uri?: string;
  readonly name?: string;
  readonly resolution?: string;
  readonly options?: string;
  readonly state?: Part["state"] | null;
}

/** Where a part was written, and where to say what of it is not sent. */
interface PartContext {
  readonly place: string;
  readonly warnings: string[];
}

const SCHEME = /^[a-z][a-z0-9+.-]*:/i;
const DATA_URI = /^data:([^;,]*)(?:;[^;,]*)*?;base64,/i;

export function toScriptPart(part: Part): Variant {
  const { type, ...fields } = part;
  const tag = type[0]!.toUpperCase() + type.slice(1);
  if (!isMedia(part)) return variant(tag, renamed(fields, snakeCase));
  const { base64: source, url: uri, mimeType: mime, name, state } = part;
  return variant(tag, { source, uri, mime, name, state });
}

export function fromScriptPart({ tag, values: [fields] }: Variant, context: PartContext): Part {
  const type = tag[0]!.toLowerCase() + tag.slice(1);
  const part = { ...renamed(fields as object, camelCase), type } as Part;
  return isMedia(part) ? fromScriptMedia(part.type, fields as ScriptMedia, context) : part;
}

export function fromScriptMedia(
  type: Media["type"],
  { source, uri = "", mime, name, resolution, options = "", state }: ScriptMedia,
  { place, warnings }: PartContext,
): Part {
  const subject = `${place} has ${type} content`;
  if (source && uri) {
    throw new AIError("ProtocolError", `${subject} with both a \`uri\` and a \`source\``);
  }
  if (!/^(\{\s*\})?$/.test(options.trim())) {
    const message = `${subject} with \`options\`, but only whole files can be sent`;
    throw new AIError("CapabilityNotSupported", message);
  }
  if (resolution) warnings.push("`resolution` is not sent: media goes at the provider's default");

  const content = readContent(source || uri);
  if (!content) {
    const remedy = "to send a file from disk, read it with `readFileBytes` first";
    throw new AIError("ProtocolError", `${subject} that is neither a URL nor base64; ${remedy}`);
  }
  const mimeType = mime || content.mimeType || undefined;
  return { type, ...content, mimeType, name: name || undefined, state: state ?? undefined };
}

function readContent(text: string): Pick<Media, "url" | "base64" | "mimeType"> | undefined {
  if (text === "") return {};
  const header = DATA_URI.exec(text);
  if (!header && SCHEME.test(text)) return /^data:/i.test(text) ? undefined : { url: text };
  const base64 = text.slice(header?.[0].length).replace(/\s+/g, "");
  return isBase64(base64) ? { base64, mimeType: header?.[1] } : undefined;
}

/** Also leaves out what is absent. */
function renamed(fields: object, rename: (name: string) => string): Record<string, unknown> {
  const present = Object.entries(fields).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  return Object.fromEntries(present.map(([name, value]) => [rename(name), value]));
}
