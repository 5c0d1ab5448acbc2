import { once } from "node:events";
import { appendFileSync, existsSync, symlinkSync, writeFileSync } from "node:fs";
import { connect as connectHttp2 } from "node:http2";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { manifestFor, numbers, project } from "../batch/support.js";
import { aifx } from "../../helpers/cli.js";
import { chatReply, serve, type Responder } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { ADMIN, BALANCER_PORT, INGRESS, WORKER_PORTS } from "./cluster.js";
import { post, register, runningInvocations, until } from "./cluster.js";
import { startBalancer, startServer, startWorker } from "./cluster.js";

let server: Awaited<ReturnType<typeof startServer>>;
beforeAll(async () => void (server = await startServer()));
afterAll(() => server?.stop());

const ONE_CALL = `import std/ai (call)
export func main(n: int) -> string ! {AI} = call("a\${n}")`;
const TWO_CALLS = `import std/ai (call)
export func main(n: int) -> string ! {AI} = call("a\${n}") ++ call("b\${n}")`;

const promptOf = ({ json }) => json.messages.at(-1).content;
const echo: Responder = (request) => chatReply(promptOf(request).toUpperCase());
const never = new Promise<void>(() => {});

/** A project with a model of its own, whose batches go to the server. */
async function setUp(script: string, rows: number, respond: Responder = echo, files = {}) {
  const model = await serve(respond);
  const manifest = manifestFor(model.url);
  const all = { "main.ai": script, "rows.csv": numbers(rows), "aifx.toml": manifest, ...files };
  const batch = project(all);
  const signed = ["--identity-key", server.publicKey];
  const worker = (flags: string[] = [], env = {}, cwd = batch.path("")) =>
    startWorker(cwd, [...signed, ...flags], env);
  return {
    ...batch,
    model,
    files: all,
    prompts: () => model.requests.map(promptOf),
    submit: (flags: string[] = [], options = {}) =>
      batch.run(["--restate", INGRESS, ...flags], options),
    worker,
    registeredWorker: async (...args: Parameters<typeof worker>) => {
      const started = await worker(...args);
      await register(BALANCER_PORT);
      return started;
    },
  };
}

test("says so when no service is registered, and writes nothing", async () => {
  const batch = await setUp(ONE_CALL, 1);
  const { code, stderr } = await batch.submit();
  expect([code, stderr]).toEqual([2, expect.stringContaining("has no service `aifx`")]);
  expect(existsSync(batch.path("out.jsonl"))).toBe(false);
});

test("2,000 rows on two workers, one killed: each row once, and only calls in flight twice", async () => {
  const [rows, concurrency] = [2000, 32];
  let killed: Promise<unknown>;
  const batch = await setUp(TWO_CALLS, rows, async (request, response) => {
    // The worker is killed while it waits for this reply, with the row's first call behind it.
    const isDoomed = request.headers.authorization === "Bearer worker-one";
    if (isDoomed && promptOf(request).startsWith("b") && batch.model.requests.length > rows) {
      await (killed ??= one.stop());
    }
    return echo(request, response);
  });
  const auth = 'auth = { type = "bearer", env = "MODEL_KEY" }';
  writeFileSync(batch.path("aifx.toml"), batch.files["aifx.toml"].replace(/^auth.*/m, auth));
  const [one] = await Promise.all(
    ["worker-one", "worker-two"].map((MODEL_KEY, index) =>
      batch.worker(["--port", String(WORKER_PORTS[index])], { MODEL_KEY }),
    ),
  );
  startBalancer(batch.path(""));
  await register(BALANCER_PORT);

  const { code, stderr } = await batch.submit(["--concurrency", String(concurrency)]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("2000 ok")]);
  expect(batch.results().map(({ row, value, usage }) => [row, value, usage.calls])).toEqual(
    Array.from({ length: rows }, (_, index) => [index + 1, `A${index + 1}B${index + 1}`, 2]),
  );

  const callers = new Map<string, string[]>();
  for (const request of batch.model.requests) {
    const prompt = promptOf(request);
    callers.set(prompt, [...(callers.get(prompt) ?? []), request.headers.authorization]);
  }
  const repeated = [...callers].filter(([, who]) => who.length > 1);
  expect(repeated.length).toBeGreaterThan(0);
  expect(repeated.length).toBeLessThanOrEqual(concurrency);
  for (const [prompt, who] of repeated) {
    expect(who).toEqual(["Bearer worker-one", "Bearer worker-two"]);
    // A first call was in flight only if the killed worker never got to the second.
    if (prompt.startsWith("a")) {
      expect(callers.get(prompt.replace("a", "b"))).toEqual(["Bearer worker-two"]);
    }
  }
}, 900_000);

test("writes and prints what a local batch does, failures included", async () => {
  const script = `import std/ai (call)
import std/io (exit)
export func main(n: int) -> Result[{text: string, ratio: float}, string] ! {AI, IO} {
  print("row \${n}");
  let text = call("a\${n}");
  if n == 4 then exit(3) else ();
  if n == 2 then Err("two") else Ok({text: "\${text}\${6 / (n - 3)}", ratio: 1.0 / 0.0})
}`;
  const refuseFive: Responder = (request, response) =>
    promptOf(request) === "a5" ? { status: 400, body: "no" } : echo(request, response);
  const batch = await setUp(script, 0, refuseFive, { "rows.csv": "n\n1\n2\n3\n4\n5\nsix\n" });
  await batch.registeredWorker();
  const local = await batch.run(["--concurrency", "1"]);
  const expected = batch.read();
  expect(batch.results().map(({ error }) => error?.code)).toEqual([
    undefined,
    "Err",
    "ScriptError",
    "ScriptError",
    "AIError",
    "BadRow",
  ]);

  expect((await batch.submit()).stderr).toContain("it was run without `--restate`");
  const remote = await batch.submit(["--concurrency", "1", "--restart"]);
  expect([remote.code, remote.stdout]).toEqual([1, local.stdout]);
  expect(batch.read()).toBe(expected);
  expect(batch.prompts()).toHaveLength(10);
});

test("parallel branches and a stream go on after a kill, whatever order they finished in", async () => {
  const script = `import std/ai (call, generateStream, user, StreamChunk)
import std/par (parMap)
import std/rand (randInt)
func display(chunk: StreamChunk) -> () ! {IO} =
  match chunk { ContentDelta(text) => print(text), _ => () }
func work(k: int, salt: int) -> string ! {AI, IO} =
  if k == 0 then match generateStream({messages: [user("stream")]}, display) {
    Ok(reply) => reply.message.content,
    Err(_) => "failed"
  } else call("a\${k}") ++ call("b\${k} \${salt}")
export func main(n: int) -> [string] ! {AI, IO, Rand} {
  let salt = randInt(1, 1000000000);
  parMap(4, \\k. work(k, salt), [0, 1, 2, 3])
}`;
  let isFirstWorker = true;
  const event = (delta, finish_reason = null) =>
    `data: ${JSON.stringify({ choices: [{ index: 0, delta, finish_reason }] })}\n\n`;
  const batch = await setUp(script, 1, async (request, response) => {
    const prompt = promptOf(request);
    if (prompt === "stream") {
      response.writeHead(200, { "content-type": "text/event-stream" });
      response.write(event({ content: isFirstWorker ? "old" : "new" }));
      if (!isFirstWorker) response.end(`${event({ content: "er" }, "stop")}data: [DONE]\n\n`);
      return;
    }
    // The first calls finish in reverse, and the second ones not at all.
    if (isFirstWorker && prompt.startsWith("b")) await never;
    const after = { a1: "b2", a2: "b3" }[prompt];
    if (after) await until(() => expect(batch.prompts().join()).toContain(after));
    return echo(request, response);
  });
  const first = await batch.registeredWorker();
  const running = batch.submit();
  await until(() => expect(batch.prompts()).toHaveLength(7));
  await first.stop();
  isFirstWorker = false;
  await batch.worker();

  expect(await running).toMatchObject({ code: 0, stdout: "newer\n" });
  const salt = batch
    .prompts()
    .find((prompt) => prompt.startsWith("b"))
    .slice(3);
  const seconds = [1, 2, 3].map((k) => `b${k} ${salt}`);
  expect(batch.results()[0].value).toEqual([
    "newer",
    ...[1, 2, 3].map((k) => `A${k}B${k} ${salt}`),
  ]);
  expect(batch.prompts().slice(7).sort()).toEqual([...seconds, "stream"]);
});

test("a row with thousands of effects goes on after a kill", async () => {
  const script = `import std/ai (call)
import std/list (foldl, length, range)
import std/par (parMap)
import std/rand (randInt)
export func main(n: int) -> bool ! {AI, Rand} {
  let sum = foldl(\\total k. total + randInt(0, 9), 0, range(0, 20000));
  let replies = parMap(50, \\k. call("a\${k}"), range(0, 500));
  call("b\${sum} \${length(replies)}") == "B\${sum} 500"
}`;
  const batch = await setUp(script, 1, async (request, response) =>
    batch.model.requests.length === 501 ? never : echo(request, response),
  );
  const first = await batch.registeredWorker();
  const running = batch.submit();
  await until(() => expect(batch.prompts()).toHaveLength(501));
  await first.stop();
  await batch.worker();
  await running;
  expect(batch.results()).toMatchObject([{ value: true, usage: { calls: 501 } }]);
  expect(batch.prompts().slice(501)).toEqual([batch.prompts()[500]]);
});

test("a row that diverges on its next worker fails, and is not tried for ever", async () => {
  const script = `import std/ai (call)
import std/env (getEnvOr)
import std/string (length)
export func main(n: int) -> string ! {AI, Env} =
  call("a\${length(getEnvOr("SHOP_TOKEN", ""))}") ++ call("b")`;
  const batch = await setUp(script, 1, async (request, response) =>
    promptOf(request) === "b" ? never : echo(request, response),
  );
  const grant = ["--caps", "AI,Env", "--allow-env", "SHOP_TOKEN"];
  const first = await batch.registeredWorker(grant, { SHOP_TOKEN: "1234567" });
  const running = batch.submit();
  await until(() => expect(batch.prompts()).toEqual(["a7", "b"]));
  await first.stop();
  await batch.worker(grant, { SHOP_TOKEN: "12345678" });
  expect((await running).code).toBe(1);
  expect(batch.results()[0].error.message).toContain("the script has diverged");
  expect(batch.prompts()).toEqual(["a7", "b"]);
});

test("a batch outlasts a kill of the server", async () => {
  const batch = await setUp(TWO_CALLS, 2, async (request, response) =>
    batch.prompts().length === 2 ? never : echo(request, response),
  );
  await batch.registeredWorker();
  const running = batch.submit(["--concurrency", "1"]);
  await until(() => expect(batch.prompts()).toEqual(["a1", "b1"]));
  await server.restart();
  await running;
  // On a slow machine the batch may have given up waiting.
  expect((await batch.submit(["--concurrency", "1"])).code).toBe(0);
  expect(batch.prompts()).toEqual(["a1", "b1", "b1", "a2", "b2"]);
});

test("a killed batch collects its rows, and only `--retry-failed` runs a failed one again", async () => {
  let release: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  let isDown = true;
  const batch = await setUp(ONE_CALL, 6, async (request, response) => {
    await released;
    return isDown && promptOf(request) === "a2" ? { status: 503 } : echo(request, response);
  });
  await batch.registeredWorker(["--retries", "0"]);
  let client;
  const killed = batch.submit(["--concurrency", "4"], { onStart: (child) => (client = child) });
  await until(() => expect(batch.prompts()).toHaveLength(4));
  client.kill("SIGKILL");
  await killed;
  release();

  expect((await batch.submit()).stderr).toContain("5 ok, 1 failed; 6 model calls");
  isDown = false;
  expect((await batch.submit()).code).toBe(1);
  expect((await batch.submit(["--retry-failed"])).stderr).toContain("6 ok, 0 failed");
  expect(batch.prompts().sort()).toEqual(["a1", "a2", "a2", "a3", "a4", "a5", "a6"]);
});

test("a call may take much longer than Restate waits for a silent worker", async () => {
  const batch = await setUp(ONE_CALL, 1, async (request, response) => {
    await sleep(15_000);
    return echo(request, response);
  });
  await batch.registeredWorker(["--stall-timeout", "5"]);
  expect((await batch.submit()).code).toBe(0);
  expect(batch.prompts()).toEqual(["a1"]);
});

test("a row that Restate took from a frozen worker goes on, and large effects are stored", async () => {
  const large = "x".repeat(700_000);
  const batch = await setUp(TWO_CALLS, 1, async (request) => {
    if (promptOf(request) === "a1") return chatReply(large);
    if (batch.prompts().length > 2) return chatReply("end");
    worker.child.kill("SIGSTOP");
    await sleep(13_000);
    worker.child.kill("SIGCONT");
    return never;
  });
  const worker = await batch.registeredWorker(["--stall-timeout", "5"]);
  expect((await batch.submit()).code).toBe(0);
  expect(batch.results()[0].value === `${large}end`).toBe(true);
  expect(batch.prompts()).toEqual(["a1", "b1", "b1"]);
});

test("a worker that is told to stop stores its calls, and the row waits for the right script", async () => {
  const batch = await setUp(TWO_CALLS, 1, async (request, response) => {
    if (promptOf(request) === "a1") await until(() => expect(first.log()).toContain("stopping"));
    return echo(request, response);
  });
  const first = await batch.registeredWorker();
  const running = batch.submit();
  await until(() => expect(batch.prompts()).toEqual(["a1"]));
  expect(await first.stop("SIGTERM")).toBe(0);
  expect(batch.prompts()).toEqual(["a1"]);
  expect(first.log()).not.toContain("hands the row over");

  const copy = temporaryFolder({ ...batch.files, "main.ai": ONE_CALL });
  const second = await batch.worker([], {}, copy);
  await until(() => expect(second.log()).toContain("differs"));
  writeFileSync(join(copy, "main.ai"), TWO_CALLS);
  expect((await running).code).toBe(0);
  expect(batch.prompts()).toEqual(["a1", "b1"]);
  await second.stop();
  expect((await batch.submit()).stderr).toContain("Restate got no answer from a worker");
});

test("a worker with another script refuses rows, which run once it is mended", async () => {
  const batch = await setUp(ONE_CALL, 3, async (request, response) => {
    if (promptOf(request) === "a1") await until(() => expect(first.log()).toContain("stopping"));
    return echo(request, response);
  });
  const first = await batch.registeredWorker();
  const running = batch.submit(["--concurrency", "1"]);
  await until(() => expect(batch.prompts()).toEqual(["a1"]));
  await first.stop("SIGTERM");
  const copy = temporaryFolder({ ...batch.files, "main.ai": TWO_CALLS });
  await batch.worker([], {}, copy);

  const differs = "the worker's `main.ai` or one of its imports differs";
  expect(await running).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`row 2: ${differs}`),
  });
  expect(await batch.submit()).toMatchObject({ code: 2, stderr: expect.stringContaining(differs) });
  writeFileSync(join(copy, "main.ai"), ONE_CALL);
  expect((await batch.submit()).code).toBe(0);
  expect(batch.prompts().sort()).toEqual(["a1", "a2", "a3"]);
});

test("the batch's budget holds over rows and invocations", async () => {
  const batch = await setUp(TWO_CALLS, 10);
  await batch.registeredWorker(["--max-calls", "3", "--max-cost", "0.03"]);
  expect(await batch.submit(["--max-total-tokens", "1000"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("`--max-total-tokens` can't be kept to"),
  });
  const stopped = await batch.submit(["--max-cost", "0.09"]);
  expect(stopped.stderr).toContain("of `--max-cost 0.09`, 0.08 is used");
  expect([stopped.code, batch.prompts().length]).toEqual([1, 8]);
  await batch.submit(["--max-calls", "13"]);
  expect(batch.prompts()).toHaveLength(12);
  expect((await batch.submit(["--max-cost", "0.21"])).stderr).toContain("20 model calls, $0.20");
  expect(batch.prompts()).toHaveLength(20);
});

test("a worker may come back with a higher limit, if the batch has none", async () => {
  const batch = await setUp(TWO_CALLS, 2, async (request, response) =>
    batch.prompts().length === 2 ? never : echo(request, response),
  );
  const first = await batch.registeredWorker(["--max-calls", "2"]);
  const running = batch.submit(["--concurrency", "1"]);
  await until(() => expect(batch.prompts()).toEqual(["a1", "b1"]));
  await first.stop();
  await batch.worker(["--max-calls", "3"]);
  expect((await running).stderr).toContain("2 ok, 0 failed");
});

test("the batch is told what a row did twice or lost when it moved", async () => {
  const script = `import std/net (httpPost, httpRequest)
export func main(url: string) -> string ! {Net} {
  let _ = httpRequest("GET", url, [], "");
  httpPost(url, "order")
}`;
  const batch = await setUp(script, 0, async () =>
    batch.model.requests.length === 2 ? never : { headers: { "set-cookie": "id=1" }, body: "ok" },
  );
  writeFileSync(batch.path("rows.csv"), `url\n${batch.model.url}\n`);
  const grant = ["--caps", "Net", "--allow-host", "127.0.0.1"];
  const first = await batch.registeredWorker(grant);
  const running = batch.submit();
  await until(() => expect(batch.model.requests).toHaveLength(2));
  await first.stop();
  await batch.worker(grant);
  const { code, stderr } = await running;
  expect(code).toBe(0);
  expect(stderr).toMatch(/warning: row 1: .*\[secret:header.set-cookie\]/);
  expect(stderr).toMatch(/warning: row 1: `std\/net.httpPost`.*may take effect twice/);
});

test("without a manifest, a script is found from the worker's folder or its directory", async () => {
  const script = "export func main(n: int) -> int = n";
  const cwd = temporaryFolder({ "jobs/main.ai": script, "jobs/rows.csv": numbers(1) });
  await startWorker(cwd, ["jobs"]);
  await register(BALANCER_PORT);
  const flags = [
    "--input",
    join(cwd, "jobs/rows.csv"),
    "--output",
    "out.jsonl",
    "--restate",
    INGRESS,
  ];
  for (const [folder, file] of [
    ["", "jobs/main.ai"],
    ["jobs", "main.ai"],
  ]) {
    const { stderr } = await aifx(["batch", file, ...flags], { cwd: join(cwd, folder) });
    expect(stderr).toContain("1 ok");
  }
});

test("a batch names a worker's wrong key, and a worker's port given for the server's", async () => {
  const batch = await setUp(ONE_CALL, 1);
  await (await batch.registeredWorker()).stop();
  const otherKey = "publickeyv1_w7YHemBctH5Ck2nQRQ47iBBqhNHy4FV7t2Usbye2A6f";
  await startWorker(batch.path(""), ["--identity-key", otherKey]);
  expect((await batch.submit()).stderr).toContain("with the worker's `--identity-key`");
  const direct = await batch.run(["--restate", `http://127.0.0.1:${BALANCER_PORT}`]);
  expect(direct.stderr).toContain("not a worker's");
  expect(batch.prompts()).toEqual([]);
});

test("a row that is cancelled in Restate fails, and keeps what was set aside", async () => {
  const batch = await setUp(ONE_CALL, 1, async (request, response) =>
    batch.prompts().length === 1 ? never : echo(request, response),
  );
  await batch.registeredWorker(["--max-calls", "2", "--stall-timeout", "20"]);
  const running = batch.submit();
  await until(() => expect(batch.prompts()).toHaveLength(1));
  for (const id of await runningInvocations()) {
    await post(`${ADMIN}/invocations/${id}/cancel`, undefined, "PATCH");
  }
  expect((await running).stderr).toContain("error[Aborted]: row 1: Restate ended the row");
  expect((await batch.submit(["--retry-failed", "--max-calls", "3"])).stderr).toContain(
    "2 is used",
  );
  expect((await batch.submit(["--max-calls", "4"])).code).toBe(0);
});

test("no credential is sent to Restate", async () => {
  const script = `import std/env (getEnvOr)
import std/map (fromList)
import std/net (httpPost)
export func main(n: int) ! {Env, Net, IO} {
  let token = getEnvOr("SHOP_TOKEN", "");
  println(token);
  let reply = httpPost(getEnvOr("SHOP", ""), token);
  let gone = getEnvOr("SHOP", "") ++ "/gone?key=" ++ "hush" ++ "hush";
  fromList([(token, if n == 1 then reply else httpPost(gone, ""))])
}`;
  const batch = await setUp(script, 2, ({ url, body }, response) =>
    url.startsWith("/gone") ? void response.destroy() : { body: `visible ${body}` },
  );
  const port = WORKER_PORTS[0];
  const grant = ["--caps", "Env,Net,IO", "--allow-env", "SHOP,SHOP_TOKEN"];
  const env = { SHOP: batch.model.url, SHOP_TOKEN: "tok-12345678" };
  await batch.worker([...grant, "--allow-host", "127.0.0.1", "--port", String(port)], env);
  let sent = "";
  const tap = createServer((fromRestate) => {
    const toWorker = connect(port, "127.0.0.1").on("data", (bytes) => (sent += bytes));
    for (const socket of [fromRestate, toWorker]) socket.on("error", () => {});
    fromRestate.pipe(toWorker).pipe(fromRestate);
    toWorker.on("close", () => fromRestate.destroy());
  }).listen(BALANCER_PORT, "127.0.0.1");
  onTestFinished(() => void tap.close());
  await register(BALANCER_PORT);

  expect(await batch.submit()).toMatchObject({
    stdout: "[secret:SHOP_TOKEN]\n".repeat(2),
    stderr: expect.stringContaining("warning: a row's result has [secret:SHOP_TOKEN] in place of"),
  });
  expect(batch.model.requests[0].body).toBe(env.SHOP_TOKEN);
  expect(batch.results()).toMatchObject([
    { value: { "[secret:SHOP_TOKEN]": "visible [secret:SHOP_TOKEN]" } },
    { error: {} },
  ]);
  expect(sent).toContain("visible");
  expect(sent).not.toMatch(/tok-12345678|hushhush/);
});

test("a caller can name only the worker's scripts, and can set nothing", async () => {
  const reads = `import std/fs (readFile)
export func main(n: int) -> string ! {FS} = readFile("rows.csv")`;
  const batch = await setUp(reads, 1);
  const outside = join(temporaryFolder({ "other.ai": ONE_CALL }), "other.ai");
  symlinkSync(outside, batch.path("link.ai"));
  await batch.registeredWorker(["--max-calls", "5"]);
  expect((await batch.submit()).stderr).toContain("the flags of `aifx worker` don't allow it");

  const row = { number: 1, data: 1 };
  const request = { version: 1, script: "main.ai", fingerprint: "", entry: "main", row };
  const refusalOf = async (changes) =>
    (await (await post(`${INGRESS}/aifx/row`, { ...request, ...changes })).json()).refused;
  for (const script of [outside, "../other.ai", "link.ai", "aifx.toml", "", "a\0.ai"]) {
    expect(await refusalOf({ script })).toContain("the worker serves no script");
  }
  expect(await refusalOf({ caps: ["FS"] })).toContain("a request can't set `caps`");
  expect(await refusalOf({ reserved: { calls: 4 } })).toContain("the same `--max-calls`");
  expect(await refusalOf({ version: 2 })).toContain("upgrade");
  expect(await refusalOf({ row: null })).toContain("`row` is missing or malformed");
  appendFileSync(batch.path("main.ai"), "\nfunc private(");
  expect(await refusalOf({})).toMatch(/^the worker's `main.ai` has errors, which are in its log/);
});

test("a worker with a key refuses an unsigned request, and one without serves it", async () => {
  const batch = await setUp(ONE_CALL, 1);
  await batch.worker(["--port", String(WORKER_PORTS[0])]);
  await startWorker(batch.path(""), ["--port", String(WORKER_PORTS[1])]);
  const statusOf = async (port: number, path: string) => {
    const session = connectHttp2(`http://127.0.0.1:${port}`);
    const accept = "application/vnd.restate.endpointmanifest.v4+json";
    const [headers] = await once(session.request({ ":path": path, accept }).resume(), "response");
    session.destroy();
    return headers[":status"];
  };
  expect(await statusOf(WORKER_PORTS[0], "/discover")).toBe(401);
  expect(await statusOf(WORKER_PORTS[0], "/invoke/aifx/row")).toBe(401);
  expect(await statusOf(WORKER_PORTS[1], "/discover")).toBe(200);
});
