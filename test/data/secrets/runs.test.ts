import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { AIError, type Provider } from "../../../src/index.js";
import { project } from "../../tools/batch/support.js";
import { journalPath, linesOf, main, runner } from "../../journal/setup.js";
import { testRuntime } from "../../helpers/run-script.js";
import { serve } from "../../helpers/server.js";
import { cut, cuts, piecesIn, secretOf, secrets, SEEDED } from "./setup.js";

const allowEnv = ["SHOP_TOKEN", "DB_PASS"];
const allowHosts = ["127.0.0.1"];
const TOKEN = `getEnvOr("SHOP_TOKEN", "")`;

/** Its texts without their structure, in which pieces that were stored apart would meet again. */
function textsIn(data: unknown): string {
  if (typeof data !== "object" || data === null) return typeof data === "string" ? data : "";
  return Object.values(data).map(textsIn).join("");
}

const STREAMING = `
import std/ai (call, generateStream, user, StreamChunk)
import std/env (getEnvOr)
import std/io (print)

func show1(chunk: StreamChunk) -> () ! {IO} = match chunk {
  ContentDelta(text) => print(text), ThinkingDelta(text) => print(text), _ => ()
}
export func main() -> string ! {AI, Env, IO} {
  let _ = generateStream({messages: [user(${TOKEN})]}, show1);
  call(${TOKEN})
}`;

test("a secret of any length, cut anywhere, is in no journal, error or event", async () => {
  const env = { SHOP_TOKEN: "", DB_PASS: "Q-another-secret-Z" };
  let lengths: number[] = [];
  const echo: Provider = {
    async generate({ messages }, { onChunk }) {
      const text = `<${messages[0].content}>`;
      if (!onChunk) throw new AIError("ContextLength", `refused ${text}`, { raw: text });
      for (const type of ["thinking", "content"] as const) {
        for (const piece of cut(text, lengths)) {
          await onChunk({ type, text: piece });
          if (piece.length % 3 === 0 && text.length < 1000) await new Promise(setImmediate);
        }
      }
      return { text };
    },
  };
  await fc.assert(
    fc.asyncProperty(secrets, cuts, async (secret, chosen) => {
      lengths = chosen;
      const { runtime } = await testRuntime({
        env: { ...env, SHOP_TOKEN: secret },
        providers: { echo },
      });
      const program = await runtime.compile({ source: STREAMING });
      const run = async (journal: object) => {
        const seen = { stdout: "", events: [] as unknown[] };
        const error = await program
          .run({
            caps: program.effects(),
            allowEnv,
            stdout: (text) => (seen.stdout += text),
            onEvent: (event) => void seen.events.push(event),
            ...journal,
          })
          .catch((thrown) => thrown);
        expect(seen.stdout).toBe(`<${secret}><${secret}>`);
        expect(error.message).toContain("refused <[hidden]>");
        expect(piecesIn(JSON.stringify([error, error.stack, seen.events]), secret)).toEqual([]);
      };
      const path = journalPath();
      await run({ record: path, ai: { model: "echo/m" } });
      await run({ replay: path });

      const lines = linesOf(path).map((line) => JSON.parse(line));
      const printed = textsIn(lines.filter(({ op }) => op === "std/io.print").map((l) => l.args));
      expect(printed).toBe("<[secret:SHOP_TOKEN]>".repeat(2));
      expect(piecesIn(readFileSync(path, "utf8"), secret)).toEqual([]);
    }),
    { ...SEEDED, numRuns: 12 },
  );
});

test("a provider's key of any length, cut anywhere, doesn't reach the script", async () => {
  let body = "";
  const server = await serve(() => ({ headers: { "content-type": "text/event-stream" }, body }));
  const source = main(
    "AI, IO",
    `show(generateStream({messages: [user("")]}, \\c. print(show(c))))`,
  );
  // A server refuses a longer header.
  const keys = secrets.filter(({ length }) => length >= 12).map((key) => `${key.slice(0, 9000)}Z`);
  await fc.assert(
    fc.asyncProperty(keys, cuts, async (key, lengths) => {
      body = cut(`Yours is ${key}.`, lengths)
        .map((content) => JSON.stringify({ choices: [{ delta: { content } }] }))
        .concat("[DONE]")
        .map((data) => `data: ${data}\n\n`)
        .join("");
      const env = { OPENROUTER_API_KEY: key, OPENROUTER_BASE_URL: server.url };
      const run = await runner(`import std/io (print)\n${source}`, { env });
      const { value, stdout } = await run({ ai: { model: "openrouter/a/b" } });
      expect(value).toContain("Yours is [hidden].");
      expect(stdout).toContain("[hidden]");
      expect(piecesIn(stdout, key)).toEqual([]);
    }),
    { ...SEEDED, numRuns: 10 },
  );
});

test("a batch's output and sidecar hold no secret, as a value or as a key", async () => {
  const batch = project({
    "main.ai": `import std/env (getEnvOr)
      import std/json (Json)
      export func main(n: int) -> Result[Json, string] ! {Env} =
        if n == 1 then Ok(JObject([{key: ${TOKEN}, value: JString(getEnvOr("DB_PASS", ""))}]))
        else Err(${TOKEN})`,
    "rows.csv": "n\n1\n2\n",
  });
  const env = { SHOP_TOKEN: secretOf(40_000), DB_PASS: "hunter2" };
  const { stderr } = await batch.run(["--caps", "Env", "--allow-env", allowEnv.join()], { env });
  expect(batch.results()).toMatchObject([
    { value: { "[secret:SHOP_TOKEN]": "[secret:DB_PASS]" } },
    { error: { message: "[secret:SHOP_TOKEN]", value: "[secret:SHOP_TOKEN]" } },
  ]);
  expect(stderr.match(/result has \[secret:SHOP_TOKEN\]/g)).toHaveLength(1);
  const sidecar = readdirSync(batch.path("out.jsonl.batch"), { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => batch.read(join("out.jsonl.batch", name)));
  expect(piecesIn([stderr, batch.read(), ...sidecar].join(), env.SHOP_TOKEN)).toEqual([]);
});

describe("a journal", () => {
  async function recordAndEdit(before: string, after: string) {
    const server = await serve(({ url }) => ({ body: url }));
    const get = (query: string) => runner(main("Net", `httpGet("${server.url}/?${query}")`));
    const path = journalPath();
    await (
      await get(before)
    )({ record: path, allowHosts });
    return (await get(after))({ replay: path });
  }

  test.each(["projectKey", "sort_key", "key", "monkey"])("notices an edit of %s", async (name) => {
    const { error } = await recordAndEdit(`${name}=APPLES`, `${name}=ORANGES`);
    expect(error).toContain("diverged");
  });

  test.each(["api_key", "key", "projectKey"])("lets a real %s be rotated", async (name) => {
    const [old, fresh] = ["1", "2"].map((digit) => `${name}=4f9c2a7e1b8d6035${digit}`);
    expect(await recordAndEdit(old, fresh)).toMatchObject({ value: `/?${fresh}` });
  });

  test("hides a script's long cookie, and the spellings in which it comes back", async () => {
    const cookie = `id=${secretOf(6000).replace(/[\\"$ ]/g, "/")}`;
    const echoes = [cookie, encodeURIComponent(cookie), btoa(cookie), cookie.slice(0, 500)].join(
      " ",
    );
    const server = await serve({ body: echoes });
    const request = `httpRequest("GET", "${server.url}", [{name: "Cookie", value: "${cookie}"}], "")`;
    const run = await runner(
      main("Net", `match ${request} { Ok(r) => r.body, Err(e) => show(e) }`),
    );
    const path = journalPath();
    expect((await run({ record: path, allowHosts })).value).toBe(echoes);
    expect(readFileSync(path, "utf8").length).toBeLessThan(2000);
    expect((await run({ replay: path })).value).toBe(echoes);
  });

  test("replays with a new secret that is spelt differently in requests", async () => {
    const source = `import std/json (encode, Json)\n${main("AI, Env", `call(encode(JString(${TOKEN})))`)}`;
    const path = journalPath();
    await (
      await runner(source, { env: { SHOP_TOKEN: 'old"value' } })
    )({ record: path, allowEnv });
    const rotated = await runner(source, { env: { SHOP_TOKEN: "new-value" } });
    expect((await rotated({ replay: path, allowEnv })).value).toBe('re "new-value"');
    expect((await rotated({ replay: path })).error).toBeUndefined();
  });

  test("of version 1 is read by the rule that it was written under", async () => {
    const fixture = (name: string) => new URL(`version-1/${name}`, import.meta.url);
    const env = { SHOP_TOKEN: "a/secret+value", clientSecretValue: "stored-as-it-is" };
    const run = await runner(readFileSync(fixture("main.ai"), "utf8"), { env });
    const path = journalPath();
    cpSync(fixture("run.jsonl"), path);
    for (const mode of ["replay", "resume"]) {
      expect(await run({ [mode]: path, allowEnv: Object.keys(env), allowHosts })).toMatchObject({
        value: `/?projectKey=APPLES ${env.SHOP_TOKEN}`,
      });
    }
  });
});
