import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { aifx, node, ROOT } from "./helpers/cli.js";
import { chatReply, serve } from "./helpers/server.js";

const lines = (...each: string[]) => each.map((line) => `${line}\n`).join("");

describe("npm start", () => {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const start = scripts.start.split(" ").slice(1);

  test("looks orders up, on scripted replies", async () => {
    const { code, stdout, stderr } = await node(start);
    expect(stdout).toBe(
      lines(
        "Customer: Where is my bookshelf? I ordered it as buyer@example.com.",
        '  [list_orders {"email":"buyer@example.com"}] 1041: Desk lamp; 1042: Oak bookshelf',
        '  [order_status {"id":1042}] Oak bookshelf (order 1042): shipped, delivery date 2026-12-22.',
        "Agent: Thanks for waiting. Oak bookshelf (order 1042): shipped, delivery date 2026-12-22.",
      ),
    );
    expect(stderr).toContain("scripted");
    expect(code).toBe(0);
  });

  test("runs the same script on the model that --ai names", async () => {
    const server = await serve(
      chatReply(null, [{ name: "order_status", arguments: { id: 7 } }]),
      chatReply("I can't find it."),
    );
    const env = { LMSTUDIO_BASE_URL: `${server.url}/v1` };
    const result = await node([...start, "--ai", "lmstudio/small"], { env });
    expect(result).toMatchObject({ code: 0, stderr: "" });
    expect(result.stdout).toContain("Agent: I can't find it.");
    expect(server.requests[1].json.messages.at(-1)).toMatchObject({
      role: "tool",
      content: "Error: there is no order 7",
    });
  });
});

test("hello", async () => {
  const server = await serve(chatReply("Hello there, how are you?"));
  const env = { LMSTUDIO_BASE_URL: server.url };
  const result = await aifx(["run", "examples/hello/hello.ai", "--ai", "lmstudio/small"], { env });
  expect(result).toEqual({ code: 0, stdout: "Hello there, how are you?\n", stderr: "" });
});

test("structured output", async () => {
  const result = await aifx(["run", "examples/structured/review.ai"]);
  expect(result).toMatchObject({ code: 0, stdout: '{"mood": "mixed", "stars": 3}\n' });
});

test("a retry loop", async () => {
  const { code, stdout } = await aifx(["run", "examples/retry/retry.ai", "--retries", "0"]);
  expect(stdout).toBe(
    lines(
      "RateLimit: trying again in 20 ms",
      "Internal: trying again in 30 ms",
      "Answer: Paris",
      "Check the key: the key was revoked",
    ),
  );
  expect(code).toBe(0);
});

test("a provider package", async () => {
  const server = await serve(chatReply("Seven."));
  const env = { ACME_URL: server.url, ACME_API_KEY: "acme-key-for-this-test" };
  const result = await aifx(["run", "examples/provider-package/app/main.ai"], { env });
  expect(result).toEqual({ code: 0, stdout: "Seven.\n", stderr: "" });
  expect(server.requests[0].headers.authorization).toBe("Bearer acme-key-for-this-test");
});

test("embedding with a host effect", async () => {
  const { code, stdout } = await node(["examples/embedding/host.js"]);
  expect(stdout).toBe(
    lines(
      "needs: AI, Orders",
      "shipped (Tell the customer that order 42 is shipped.), in 1 call",
      "without Orders: CapabilityDenied",
    ),
  );
  expect(code).toBe(0);
});
