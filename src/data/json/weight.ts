/** About how many bytes parsed JSON takes, which can be twenty times as many as its text. */

export const CONTAINER_BYTES = 64;
/** Any value's place in its container, and a number's box. */
export const VALUE_BYTES = 16;
export const MEMBER_BYTES = 32;

export function stringWeight(length: number): number {
  return VALUE_BYTES + 2 * length;
}

/** What the text would take beyond its strings, if it were parsed. */
export function parsedWeight(text: string): number {
  const containers = occurrences(text, "{") + occurrences(text, "[");
  return CONTAINER_BYTES * containers + VALUE_BYTES * occurrences(text, ",");
}

/** What a piece of a stream takes while it waits, with the lines before it, for the end of its event. */
export function unframedWeight(text: string): number {
  return stringWeight(text.length) + CONTAINER_BYTES * (1 + occurrences(text, "\n"));
}

/** How deeply the text would be nested, if it were parsed. */
export function nestingOf(text: string): number {
  let deepest = 0;
  let isInString = false;
  for (let at = 0, depth = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === "\\");
    else if (character === "[" || character === "{") deepest = Math.max(deepest, ++depth);
    else if (character === "]" || character === "}") depth--;
  }
  return deepest;
}

function occurrences(text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}
