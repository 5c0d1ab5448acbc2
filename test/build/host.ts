// A host that uses the types, and each part of aifx that is loaded on first use. The package test
// runs it installed and bundled, with the path of `notes.pdf`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { AIError, createRuntime, RunError, type Program, type Runtime } from "aifx";

const SCRIPT = `import std/ai (extract)
import std/doc (parse)
import std/list (map)
import std/prompt (render, Jinja2)
import std/result as Result

export func ask() -> Result[{sizes: [int]}, string] ! {AI} =
  Result.mapErr(\\error. error.message, extract[{sizes: [int]}]("Which sizes?"))

export func greet() -> Result[string, string] = render(Jinja2, "Hi {{ name | upper }}", {name: "Ada"})

export func read(data: bytes, extension: string, selector: string) -> Result[[string], string] =
  Result.map(\\found. map(\\each. each.content, found), parse(data, {extension: extension, selector: selector}))
`;

const ok = (value: unknown) => ({ tag: "Ok", values: [value] });

async function tryScript(program: Program, pdfPath: string): Promise<void> {
  const valueOf = async (entry: string, ...args: unknown[]): Promise<unknown> =>
    (await program.run({ entry, args, caps: ["AI"], ai: { model: "local/model" } })).value;
  assert.deepEqual(await valueOf("ask"), ok({ sizes: [1, 2] }));
  assert.deepEqual(await valueOf("greet"), ok("Hi ADA"));
  const page = Buffer.from("<p>Le café est déjà fermé, hélas.</p><div>Non</div>", "latin1");
  assert.deepEqual(
    await valueOf("read", page, "html", "p"),
    ok(["Le café est déjà fermé, hélas."]),
  );
  const pages = await valueOf("read", readFileSync(pdfPath), "pdf", "");
  assert.match(JSON.stringify(pages), /"Ok".*Grüße aus Köln/);

  const refusal: unknown = await program.run({ entry: "ask" }).catch((error: unknown) => error);
  assert.equal(refusal instanceof RunError && refusal.code, "CapabilityDenied");
  assert.equal(new AIError("Timeout", "").retryable, true);
}

/** With a limit, a script of this size is checked in a child process or not at all. */
async function tryLargeScript(runtime: Runtime): Promise<void> {
  const functions = Array.from({ length: 3000 }, (_, n) => `func f${n}(x: int) -> int = x + ${n}`);
  const source = `import std/list (sum)\n${functions.join("\n")}\nfunc main() = sum([f2999(1)])`;
  const program = await runtime.compile({ source, limits: { timeoutMs: 120_000 } });
  assert.equal((await program.run()).value, 3000);
}

async function tryEverything(pdfPath: string): Promise<string> {
  const message = { role: "assistant", content: '{"sizes": [1, 2]}' };
  const reply = JSON.stringify({ choices: [{ message, finish_reason: "stop" }] });
  const server = createServer((_, response) => response.end(reply));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const folder = mkdtempSync(join(tmpdir(), "aifx-host-"));
  try {
    const manifest = join(folder, "aifx.toml");
    writeFileSync(
      manifest,
      `[[ai_provider]]
       schema_version = 1
       name = "local"
       endpoint = "http://127.0.0.1:${(server.address() as AddressInfo).port}/v1/chat/completions"
       request_shape = "openai_chat"
       auth = { type = "none" }`,
    );
    const runtime = await createRuntime({ manifest, env: {} });
    await tryScript(await runtime.compile({ source: SCRIPT }), pdfPath);
    await tryLargeScript(runtime);
    await runtime.close();
    return "ok";
  } finally {
    server.close();
    rmSync(folder, { recursive: true });
  }
}

// @ts-expect-error The types must be real ones, which refuse this.
export const wrong = (program: Program) => program.run({ limits: { steps: "many" } });

void tryEverything(process.argv[2]!).then(console.log);
