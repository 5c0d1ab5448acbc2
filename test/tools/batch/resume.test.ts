import type { ChildProcess } from "node:child_process";
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { chatReply, serve, type Received } from "../../helpers/server.js";
import { manifestFor, numbers, project } from "./support.js";

const TWO_CALLS = `import std/ai (call)
  export func main(n: int) ! {AI} = call("second \${call("first \${n}")}")`;

const promptOf = (request: Received): string => request.json.messages.at(-1).content;
const echo = (request: Received) => chatReply(promptOf(request));
const expected = (count: number) =>
  Array.from({ length: count }, (_, index) => ({
    row: index + 1,
    value: `second first ${index + 1}`,
  }));

function batchOf(rows: number, url: string, script = TWO_CALLS, cost?: string) {
  return project({
    "main.ai": script,
    "rows.csv": numbers(rows),
    "aifx.toml": manifestFor(url, cost),
  });
}

test("2,000 rows, killed five times, end with each row once", { timeout: 300_000 }, async () => {
  const concurrency = 16;
  const killsAt = [301, 1002, 1703, 2604, 3505];
  let child: ChildProcess;
  const server = await serve((request) => {
    if (killsAt.includes(server.requests.length)) child.kill("SIGKILL");
    return echo(request);
  });
  const batch = batchOf(2000, server.url);
  const run = () =>
    batch.run(["--concurrency", `${concurrency}`], { onStart: (started) => (child = started) });

  const forbidden: { answered: Set<string>; from: number }[] = [];
  for (let kill = 0; kill < killsAt.length; kill++) {
    expect((await run()).code).toBe(null);
    const answered = new Set<string>();
    for (const { row } of batch.results()) answered.add(`first ${row}`).add(`second first ${row}`);
    for (const name of readdirSync(batch.path("out.jsonl.batch/journals"))) {
      const results =
        batch.read(`out.jsonl.batch/journals/${name}`).match(/"type":"result".*\n/g) ?? [];
      const row = Number.parseInt(name);
      for (const prompt of [`first ${row}`, `second first ${row}`].slice(0, results.length))
        answered.add(prompt);
    }
    const unanswered = [...new Set(server.requests.map(promptOf))].filter(
      (each) => !answered.has(each),
    );
    expect(unanswered.length).toBeLessThanOrEqual(concurrency);
    // From here on, asking for any of these again would be paying twice.
    forbidden.push({ answered, from: server.requests.length });
  }
  expect((await run()).code).toBe(0);

  expect(batch.results()).toMatchObject(expected(2000));
  const prompts = server.requests.map(promptOf);
  for (const { answered, from } of forbidden) {
    expect(prompts.slice(from).filter((prompt) => answered.has(prompt))).toEqual([]);
  }
  expect(prompts.length).toBeGreaterThan(4000);
  expect(prompts.length).toBeLessThanOrEqual(4000 + killsAt.length * concurrency);
});

test("Ctrl-C gives 130, a second process is refused, and the row goes on later", async () => {
  let child: ChildProcess;
  let rival;
  const server = await serve(
    echo,
    async () => {
      rival = await batch.run();
      child.kill("SIGINT");
    },
    echo,
  );
  const batch = batchOf(2, server.url);
  const first = await batch.run(["--concurrency", "1"], { onStart: (each) => (child = each) });
  expect(rival).toMatchObject({ code: 2, stderr: expect.stringContaining("in use by process") });
  expect(first).toMatchObject({
    code: 130,
    stderr: expect.stringMatching(/^2 rows: .*2 left.*\n$/),
  });
  expect(batch.read()).toBe("");

  expect((await batch.run()).code).toBe(0);
  expect(batch.results()).toMatchObject(expected(2));
  expect(server.requests.map(promptOf).filter((prompt) => prompt === "first 1")).toHaveLength(1);
});

test("one budget holds over rows and invocations, and its end fails no row", async () => {
  const server = await serve(echo);
  const forgiving = `import std/ai (callResult)
    func ask(text: string) ! {AI} = match callResult(text) { Ok(reply) => reply, Err(_) => "gave up" }
    export func main(n: int) ! {AI} = ask("second \${ask("first \${n}")}")`;
  const batch = batchOf(10, server.url, forgiving);
  for (const limit of [5, 5, 13]) {
    const { code, stderr } = await batch.run(["--max-calls", `${limit}`, "--concurrency", "3"]);
    expect(stderr).toContain(`the batch's limit of ${limit} model calls`);
    expect(code).toBe(1);
    expect(server.requests).toHaveLength(limit);
  }
  const { code, stderr } = await batch.run(["--max-calls", "20"]);
  expect(stderr).toContain("20 model calls, $0.20");
  expect(code).toBe(0);
  expect(batch.results()).toMatchObject(expected(10));
  expect(batch.results().map(({ usage }) => usage.calls)).toEqual(Array(10).fill(2));
});

test("a cost limit counts earlier invocations, and the calls that a kill cut off", async () => {
  let child: ChildProcess;
  const server = await serve(echo, () => void child.kill("SIGKILL"), echo);
  const batch = batchOf(5, server.url);
  const run = (limit: string, concurrency: string) =>
    batch.run(["--max-cost", limit, "--concurrency", concurrency], {
      onStart: (each) => (child = each),
    });
  expect((await run("0.05", "1")).code).toBe(null);
  expect((await run("0.05", "4")).code).toBe(1);
  expect(server.requests).toHaveLength(5);
  expect((await run("0.11", "4")).code).toBe(0);
  expect(batch.results()).toMatchObject(expected(5));
});

test("a reply that the budget cut short is no result", async () => {
  const server = await serve(({ json }) => {
    const used = Math.min(json.max_tokens ?? json.max_completion_tokens, 200);
    const [content, finish_reason] = used < 200 ? ["half", "length"] : ["whole", "stop"];
    const usage = { prompt_tokens: 1, completion_tokens: used };
    return { json: { choices: [{ message: { content }, finish_reason }], usage } };
  });
  const script = 'import std/ai (call)\nexport func main(n: int) ! {AI} = call("go")';
  const batch = batchOf(2, server.url, script, "input_per_1m_usd = 0, output_per_1m_usd = 1000");
  const { code, stderr } = await batch.run(["--max-cost", "0.3"]);
  expect(stderr).toContain("too little was left for a whole reply");
  expect(code).toBe(1);
  expect((await batch.run(["--max-cost", "1"])).code).toBe(0);
  expect(batch.results()).toMatchObject([{ value: "whole" }, { value: "whole" }]);
  expect(
    batch
      .results()
      .map(({ usage }) => usage.calls)
      .sort(),
  ).toEqual([1, 2]);
});

test("a cost limit on a model without a price stops the batch, and fails no row", async () => {
  const server = await serve(echo);
  const batch = batchOf(20, server.url, TWO_CALLS, "");
  const { code, stderr } = await batch.run(["--max-cost", "1"]);
  expect(stderr).toContain("the price of local/small is not known");
  expect({ code, output: batch.read(), requests: server.requests }).toEqual({
    code: 1,
    output: "",
    requests: [],
  });
});

test("a stream that the budget refused is started again", async () => {
  const batch = project({
    "rows.csv": numbers(2),
    "main.ai": `import std/ai (generateStream, user)
      export func main(n: int) ! {AI} =
        match generateStream({messages: [user("go")]}, \\chunk. ()) {
          Ok(reply) => reply.message.content,
          Err(e) => e.code
        }`,
  });
  expect((await batch.run(["--ai", "stub", "--max-calls", "1"])).code).toBe(1);
  expect(batch.results()).toHaveLength(1);
  expect((await batch.run(["--ai", "stub", "--max-calls", "2"])).code).toBe(0);
  expect(batch.results()[1].value).toBe(batch.results()[0].value);
});

test("a row's parallel calls that were paid for outlast the budget", async () => {
  const server = await serve(echo);
  const script = `import std/ai (call)
    import std/par (parMap)
    export func main(n: int) ! {AI} = parMap(3, \\text. call(text), ["a", "b", "c"])`;
  const batch = batchOf(1, server.url, script);
  expect((await batch.run(["--max-calls", "2"])).code).toBe(1);
  expect((await batch.run(["--max-calls", "3"])).code).toBe(0);
  expect(batch.results()).toMatchObject([{ value: ["a", "b", "c"] }]);
});

test("what failed rows spent still counts after they are retried", async () => {
  const server = await serve(echo, { status: 400, json: { error: { message: "no" } } }, echo);
  const batch = batchOf(1, server.url);
  await batch.run();
  expect(batch.results()).toMatchObject([{ error: { code: "AIError", aiError: { status: 400 } } }]);
  expect((await batch.run(["--retry-failed", "--max-calls", "3"])).code).toBe(1);
  expect(server.requests).toHaveLength(3);
  expect((await batch.run(["--max-calls", "4"])).code).toBe(0);
  expect(batch.results()).toMatchObject(expected(1));
});

test("concurrency is bounded, and a slow first row holds back no other", async () => {
  const { promise: othersAreDone, resolve } = deferred();
  let open = 0;
  let most = 0;
  const server = await serve(async (request) => {
    most = Math.max(most, ++open);
    if (promptOf(request) === "second first 30") resolve();
    await (promptOf(request) === "first 1"
      ? othersAreDone
      : new Promise((done) => setTimeout(done, 5)));
    open--;
    return echo(request);
  });
  const batch = batchOf(30, server.url);
  expect((await batch.run(["--concurrency", "3"])).code).toBe(0);
  expect(most).toBeGreaterThan(1);
  expect(most).toBeLessThanOrEqual(3);
  expect(
    batch
      .read()
      .split("\n")
      .findIndex((line) => line.startsWith('{"row":1,')),
  ).toBeGreaterThan(20);
});

function deferred() {
  let resolve!: () => void;
  const promise = new Promise<void>((done) => (resolve = done));
  return { promise, resolve };
}

test.each([
  [503, TWO_CALLS],
  [
    401,
    `import std/ai (callResult)
    export func main(n: int) ! {AI} = callResult("second \${callResult("first \${n}")?}")`,
  ],
])("a row that met a %i goes on next time, and pays for nothing twice", async (status, script) => {
  const refusal = (code: number) => ({ status: code, json: { error: { message: "no" } } });
  const server = await serve(echo, refusal(status), refusal(400), refusal(status), echo);
  const batch = batchOf(2, server.url, script);
  const run = () => batch.run(["--retries", "0", "--concurrency", "1"]);
  for (let outage = 0; outage < 2; outage++) {
    expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining("run it again") });
    expect(batch.results().map((line) => "error" in line)).toEqual([true, true]);
  }
  expect((await run()).stderr).toContain("1 ok, 1 failed");
  expect(batch.results()).toMatchObject([...expected(1), { row: 2, error: {} }]);
  expect(server.requests.map(promptOf).filter((prompt) => prompt.startsWith("first"))).toEqual([
    "first 1",
    "first 2",
  ]);
  expect(readdirSync(batch.path("out.jsonl.batch/journals"))).toEqual([]);
});

test("a batch that is run again with another default model says whose answers it keeps", async () => {
  const server = await serve(echo);
  const batch = batchOf(2, server.url);
  const warningOf = async (...flags) =>
    /warning: (.* keeps .*)/.exec((await batch.run(flags)).stderr)?.[1];

  expect(await warningOf("--ai", "stub", "--max-calls", "2", "--concurrency", "1")).toBeUndefined();
  expect(await warningOf()).toMatch(
    /from `stub`, and only the rows that are left are for `local\/small`/,
  );
  expect(await warningOf("--ai", "local/other")).toMatch(
    /from `stub` and `local\/small`, and no row is left for `local\/other`; .* `--restart`/,
  );
  expect(server.requests).toHaveLength(2);
  expect(await warningOf("--ai", "local/other", "--restart")).toBeUndefined();
  expect(await warningOf("--ai", "local/other")).toBeUndefined();
  expect(server.requests).toHaveLength(6);
});
