// What `--restate` and `aifx worker` do without a server. The rest is in test/tools/restate.
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aifx, node, ROOT } from "../../helpers/cli.js";
import { serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { numbers, project } from "./support.js";

const FILES = { "main.ai": "export func main(n: int) -> int = n", "rows.csv": numbers(1) };
const refusal = (text: string) => ({ code: 2, stderr: expect.stringContaining(text) });

test("a batch refuses the flags that are the worker's", async () => {
  const server = await serve({});
  const flags = ["--ai", "stub", "--caps", "FS", "--top-p", "1", "--contracts", "--", "x"];
  expect(await project(FILES).run(["--restate", server.url, ...flags])).toMatchObject(
    refusal("give `--contracts`, `--ai`, `--top-p`, `--caps` and `-- ARGS` to `aifx worker`"),
  );
  expect(server.requests).toEqual([]);
});

test("a batch names what is wrong with the server, and writes nothing", async () => {
  const batch = project(FILES);
  const server = await serve({ status: 401, body: "who?" }, { json: {} });
  const run = (url = server.url) =>
    batch.run(["--restate", url], { env: { RESTATE_AUTH_TOKEN: "letmein" } });
  expect(await run()).toMatchObject(refusal('status 401: "who?"; check RESTATE_AUTH_TOKEN'));
  expect(server.requests[0].headers.authorization).toBe("Bearer letmein");
  expect(await run()).toMatchObject(refusal("not that of an `aifx worker`"));
  expect(await run(server.url.replace("http", "https"))).toMatchObject(refusal("try `http:`"));
  await server.close();
  expect(await run()).toMatchObject(refusal(`cannot reach Restate at ${server.url}`));
  const withLogin = await run(server.url.replace("//", "//me:hunter2@"));
  expect(withLogin).toMatchObject(refusal("with no login"));
  expect(withLogin.stderr).not.toContain("hunter2");
  expect(existsSync(batch.path("out.jsonl"))).toBe(false);
});

test("a worker listens on loopback, and stops cleanly", async () => {
  const { code, stderr } = await aifx(["worker", "--port", "0"], {
    cwd: temporaryFolder(FILES),
    onStart: (child) => child.stderr.once("data", () => child.kill("SIGTERM")),
  });
  expect([code, stderr]).toEqual([0, expect.stringMatching(/ at http:\/\/127\.0\.0\.1:\d+\n/)]);
});

test("a worker names what keeps it from starting", async () => {
  const cwd = temporaryFolder(FILES);
  const { port } = await serve({});
  const worker = (...flags: string[]) => aifx(["worker", "--port", `${port}`, ...flags], { cwd });
  expect(await worker()).toMatchObject(refusal("the port is in use"));
  expect(await worker("main.ai")).toMatchObject(refusal("main.ai is not a folder"));
  expect(await worker("--identity-key", "nonsense")).toMatchObject(refusal("not a public key"));
  expect(await worker("--identity-key", "")).toMatchObject(refusal("publickeyv1_"));
  expect(await worker("--host", "")).toMatchObject(refusal("It must be an address"));
});

test("a worker without the SDK says how to install it", async () => {
  const cwd = temporaryFolder();
  for (const name of ["dist", "stdlib", "package.json"]) {
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  }
  mkdirSync(join(cwd, "node_modules"));
  for (const name of readdirSync(join(ROOT, "node_modules"))) {
    if (name === "@restatedev") continue;
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
  }
  expect(await node(["dist/cli.js", "worker", "--port", "0"], { cwd })).toMatchObject(
    refusal("run `npm install @restatedev/restate-sdk`"),
  );
});

test.each([
  [["--ai", "opnai/m"], "Did you mean `openai`?"],
  [["--ai", "openai/m", "--max-cost", "1"], "[[ai_model]]"],
])("a worker that could answer no row doesn't start: %s", async (flags, remedy) => {
  const cwd = temporaryFolder({});
  expect(await aifx(["worker", "--port", "0", ...flags], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(remedy),
  });
});
