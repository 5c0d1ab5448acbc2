// What several protocols do alike when they write a request.
import { isObject, type JsonObject } from "../../data/json/read.js";
import type { Media } from "../conversation.js";

/** Lays raw options over a body. The `merged` members are tables that the body writes to as well. */
export function withOptions(
  body: JsonObject,
  options: JsonObject | undefined,
  merged: readonly string[] = [],
): JsonObject {
  if (!options) return body;
  const tables = merged.flatMap((key): [string, JsonObject][] => {
    const [own, given] = [body[key], options[key]];
    return isObject(own) && isObject(given) ? [[key, { ...own, ...given }]] : [];
  });
  return { ...body, ...options, ...Object.fromEntries(tables) };
}

export function urlOf({ url, base64, mimeType = "" }: Media): string {
  return url || `data:${mimeType};base64,${base64}`;
}

/** Media at a URL. That of a `data:` URL is unpacked. */
export function mediaAt(type: Media["type"], url: string): Media {
  const inline = /^data:([^;,]*)(?:;[^;,]*)*?;base64,/.exec(url);
  return inline
    ? { type, mimeType: inline[1], base64: url.slice(inline[0].length) }
    : { type, url };
}

/** The same media, with its bytes in `base64` if they were in a `data:` URL. */
export function inlined(media: Media): Media {
  return media.url
    ? { name: media.name, mimeType: media.mimeType, ...mediaAt(media.type, media.url) }
    : media;
}

export function nonEmpty<Item>(items: readonly Item[] | undefined): readonly Item[] | undefined {
  return items?.length ? items : undefined;
}

/** OpenAI wants a name, and goes by its extension. */
export function fileName(media: Media): string {
  return media.name || (inlined(media).mimeType === "application/pdf" ? "file.pdf" : "file");
}
