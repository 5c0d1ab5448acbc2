/** The first key that some object has twice, in a text that is known to be JSON. */
export function findRepeatedKey(json: string): string | undefined {
  const open: Set<string>[] = [];
  let start = 0;
  let end = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === "{") open.push(new Set());
    else if (character === "}") open.pop();
    else if (character === '"') {
      start = at;
      end = at = closingQuote(json, start);
    } else if (character === ":") {
      const written = json.slice(start + 1, end);
      const key = written.includes("\\") ? (JSON.parse(`"${written}"`) as string) : written;
      const keys = open.at(-1)!;
      if (keys.has(key)) return key;
      keys.add(key);
    }
  }
  return undefined;
}

function closingQuote(json: string, opening: number): number {
  let at = opening + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at;
}
