// Recorded runs whose secrets and texts are as hard on the search for secrets as they can be.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const PRELUDE = `
import std/ai (call, generateStream, user)
import std/env (getEnvOr)
import std/list (map, range)
import std/net (httpRequest)
import std/string as S

func secret() -> string ! {Env} = getEnvOr("SHOP_TOKEN", "")
`;

const TOO_MANY = /^LimitExceeded: .*credentials/;

/** Streams the prompt back a character at a time. */
async function trickle({ messages }, { onChunk }) {
  const text = messages.at(-1).content;
  for (const each of text) await onChunk({ type: "content", text: each });
  return { text };
}

export function cases(memoryMb) {
  const characters = memoryMb * 50_000;
  const recorded = (secret, effects, body, ends = /^done$/) => ({
    ends,
    source: `${PRELUDE}export func main() -> string ! {${effects}} { let _ = ${body}; "done" }`,
    prepare() {
      const folder = mkdtempSync(join(tmpdir(), "aifx-safety-"));
      const record = join(folder, "run.jsonl");
      return {
        runtime: {
          env: { SHOP_TOKEN: secret },
          ...(body.includes("Stream") && { providers: { echo: { generate: trickle } } }),
        },
        run: { record, allowEnv: ["SHOP_TOKEN"] },
        close: () => rmSync(folder, { recursive: true }),
      };
    },
  });
  const repeated = (text) =>
    `S.repeat(${JSON.stringify(text)}, ${Math.floor(characters / text.length)})`;
  const prompt = (secret, text) => recorded(secret, "AI", `call(${repeated(text)})`);
  const counting = (length) =>
    Array.from({ length: length / 5 }, (_, n) => n.toString(36).padStart(5, "/")).join("");
  // No host is allowed, so nothing is sent. The request is hidden before it is refused.
  const request = (headers) =>
    recorded("", "Net", `httpRequest("GET", "http://127.0.0.1/", ${headers}, "")`, TOO_MANY);

  return {
    "ordinary secret, for comparison": recorded("abcdefgh", "AI, Env", "call(secret())"),
    "secret of 40,000 characters": recorded(counting(40_000), "AI, Env", "call(secret())"),
    "secret as long as may be": recorded(counting(characters / 2), "AI, Env", "call(secret())"),
    "secret streamed by the character": recorded(
      counting(40_000),
      "AI, Env",
      "generateStream({messages: [user(secret())]}, \\chunk. ())",
    ),
    "text that nearly is a short secret": prompt(`${"a".repeat(100)}b${"a".repeat(100)}`, "a"),
    "text that nearly is a long secret": prompt(`${"a".repeat(20_000)}b${"a".repeat(20_000)}`, "a"),
    "text of nothing but the secret": prompt("abcdefgh", "abcdefgh"),
    "text of overlapping spellings": prompt("aaaaaa", "a%61"),
    "text of nested escapes": prompt("abcdefgh", "%252525\\\\\\\\"),
    "huge cookie": request(`[{name: "Cookie", value: ${repeated("id=1;")}}]`),
    "many credentials": request(
      `map(\\n. {name: "x-\${n}-secret", value: "value-\${n}"}, range(0, ${memoryMb * 300}))`,
    ),
  };
}
