// What `aifx batch --restate` sends and keeps, seen from a stand-in for the server.
import { appendFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { usageOf } from "../../../src/ai/index.js";
import { Ingress } from "../../../src/tools/restate/ingress.js";
import { serve, type Responder } from "../../helpers/server.js";
import { lines, numbers, project } from "./support.js";

const FILES = { "main.ai": "export func main(n: int) -> int = n", "rows.csv": numbers(1) };
const LEDGER = "out.jsonl.batch/submissions.jsonl";
const answer = (more = {}) => ({ json: { result: { value: 0, usage: usageOf([]) }, ...more } });

async function setUp(files: Record<string, string>, respond: Responder = () => answer()) {
  const server = await serve((request, response) =>
    request.url === "/aifx/check"
      ? { json: { limits: { calls: 5, costUsd: 1 } } }
      : respond(request, response),
  );
  const batch = project(files);
  return {
    ...batch,
    submit: (flags: string[] = [], options = {}) =>
      batch.run(["--restate", server.url, ...flags], options),
    rows: () => server.requests.filter(({ url }) => url === "/aifx/row"),
  };
}

// Every release must pass this with the files as they are.
test("a batch of version 1 goes on with the same keys, holds and fingerprint", async () => {
  const script = "8d65cf48f962c575388cf45ed99994e5ac66243b01533f8c2a826eb7fd8c00da";
  const input = "0e84486b542aa90257bb952a9b1108104c82686ff86a4d850495c653cfcf46ed";
  const identity = { input, reading: "", rows: 3, script, entry: "main", restate: true };
  const usage =
    '{"inputTokens":10,"outputTokens":5,"cacheReadInputTokens":0,"cacheCreationInputTokens":0,' +
    '"reasoningTokens":0,"calls":2,"costUsd":0.25,"unpricedCalls":0,"cacheHitRate":0}';
  const batch = await setUp({
    "main.ai": "import b (b)\r\nimport a (a)\r\nexport func main(n: int) -> int = a(b(n))",
    "a.ai": "export func a(n: int) -> int = n",
    "b.ai": "import c (c)\nexport func b(n: int) -> int = c(n)",
    "c.ai": "\ufeffexport func c(n: int) -> int = n",
    "rows.csv": numbers(3),
    "out.jsonl": lines(`{"row":1,"value":1,"usage":${usage}}`),
    "out.jsonl.batch/batch.json": JSON.stringify({
      format: "aifx-batch",
      version: 1,
      id: "b",
      ...identity,
    }),
    [LEDGER]: lines(
      '{"row":1,"try":1,"held":{"calls":3}}',
      '{"row":2,"try":1,"held":{"calls":3}}',
      '{"row":3,"try":1,"held":{"calls":3}}',
      `{"row":1,"try":1,"usage":${usage}}`,
      `{"row":3,"try":1,"usage":${usage}}`,
    ),
  });
  const { code, stderr } = await batch.submit(["--max-calls", "9", "--concurrency", "1"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("4 model calls, $0.50")]);
  const target = { version: 1, script: "main.ai", fingerprint: script, entry: "main" };
  expect(batch.rows().map(({ headers, json }) => [headers["idempotency-key"], json])).toEqual([
    ["b-2-1", { ...target, row: { number: 2, line: 3, data: { n: 2 } }, reserved: { calls: 3 } }],
    ["b-3-2", { ...target, row: { number: 3, line: 4, data: { n: 3 } }, reserved: { calls: 5 } }],
  ]);
});

test("a row is sent exactly, or fails alone", async () => {
  const deep = "[".repeat(50_000) + "]".repeat(50_000);
  const batch = await setUp({
    "main.ai": "export func main(row: Json) -> Json = row",
    "rows.jsonl": lines('{"__proto__":[-0.0,"\\ud800",null]}', deep),
  });
  expect((await batch.submit(["--input", "rows.jsonl"])).stderr).toContain("1 ok, 1 failed");
  expect(batch.rows()[0].body).toContain('"data":{"__proto__":[-0,"\\ud800",null]}');
  expect(batch.results()[1].error).toEqual({
    code: "BadRow",
    message: "line 2: it is nested more than 1000 levels deep",
  });
});

test("a warning that every row brings is shown once", async () => {
  const batch = await setUp({ ...FILES, "rows.csv": numbers(3) }, () =>
    answer({ warnings: ["mind"] }),
  );
  expect((await batch.submit()).stderr).toMatch(/^warning: mind\n3 rows: 3 ok/);
});

test.skipIf(process.platform === "win32")("Ctrl-C says that the rows sent run on", async () => {
  let client;
  const batch = await setUp(FILES, () => void client.kill("SIGINT"));
  expect(await batch.submit([], { onStart: (child) => (client = child) })).toMatchObject({
    code: 130,
    stderr: expect.stringContaining("Restate may go on with 1 row"),
  });
});

test.each(["{}", '{"row":1,"try":2,"usage":{}}', '{"row":1,"try":2,"held":{"calls":"5"}}'])(
  "the line %s in the log of submissions is damage",
  async (line) => {
    const batch = await setUp(FILES);
    await batch.submit();
    appendFileSync(batch.path(LEDGER), lines(line));
    expect(await batch.submit()).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("line 3: the line is damaged"),
    });
  },
);

test("a slow row outlasts any number of a proxy's timeouts", async () => {
  let now = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const server = await serve(() => {
    now += 60_000;
    return server.requests.length > 10 ? { json: { done: true } } : { status: 504 };
  });
  const ingress = new Ingress(new URL(server.url));
  onTestFinished(() => ingress.close());
  const { signal } = new AbortController();
  expect(await ingress.callOnce("row", "{}", "key", signal)).toEqual({ done: true });
});
