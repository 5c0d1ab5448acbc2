import { expect, test } from "vitest";
import { aifx } from "../../helpers/cli.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

const SCRIPT = `
import std/ai (step, user)
import std/list (range)
import std/par (parMap)

func who(outcome) -> string =
  match outcome { Ok(turn) => "\${turn.requested_model} by \${turn.provider}", Err(error) => error.code }

export func judge() -> string ! {AI} = who(step("", [user("Hi")], []))

export func main() -> [string] ! {AI[mode=routeable]} = [who(step("", [user("Hi")], [])), judge()]

export func many() -> [string] ! {AI} = parMap(4, \\n. judge(), range(0, 4))
`;

async function project() {
  const [down, up] = [await serve({ status: 503 }), await serve(chatReply("Hi"))];
  const block = (name: string, url: string) =>
    `[[ai_provider]]\nschema_version = 1\nname = "${name}"\nendpoint = "${url}"\nrequest_shape = "openai_chat"\nauth = { type = "none" }\n`;
  const manifest = `${block("down", down.url)}${block("up", up.url)}cost = { per_call_usd = 0.1 }\n`;
  const cwd = temporaryFolder({ "main.ai": SCRIPT, "aifx.toml": manifest });
  const run = (flags: string) =>
    aifx(["run", "main.ai", "--ai", "down/m", "--retries", "0", ...flags.split(" ")], { cwd });
  return { run, down, up };
}

test("a routeable caller falls back, and the fixed function that it calls does not", async () => {
  const { run, up } = await project();
  const { code, stdout } = await run("--routing-fallback up/m");
  expect([code, stdout, up.requests.length]).toEqual([0, '["down/m by up", "Internal"]\n', 1]);
});

test("routing flags on a fixed entry are refused, with both remedies", async () => {
  const { run, down } = await project();
  const { code, stderr } = await run("--entry judge --routing-prefer cheapest");
  expect([code, down.requests.length]).toEqual([2, 0]);
  expect(stderr).toMatch(/AI\[mode=routeable\].*--allow-routing/);
  expect((await run("--entry judge --routing-fallback up/m --allow-routing")).stdout).toContain(
    "by up",
  );
});

test.each([
  ["--routing-prefer cheapst", "did you mean `cheapest`?"],
  ["--routing-require tools,vision", "`tool_calling`"],
  ["--routing-fallback upp/m", "Did you mean `up`?"],
  ["--max-cost $1", "US dollars"],
  ["--max-cost 1", 'name = "down/m"'],
])("%s is refused", async (flags, words) => {
  expect(await (await project()).run(flags)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(words),
  });
});

test("--max-cost holds under parMap, and --usage reports it", async () => {
  const { run, up } = await project();
  const { stdout, stderr } = await run("--entry many --ai up/m --max-cost 0.3 --usage");
  expect([stdout.match(/BudgetExhausted/g)?.length, up.requests.length]).toEqual([1, 3]);
  expect(stderr).toBe(
    "model  calls  input tokens  cache hits  output tokens  cost\n" +
      "up/m   3      30            0 (0%)      15             $0.30\n" +
      "total  3      30            0 (0%)      15             $0.30\n",
  );
});

test("the example", async () => {
  expect(await aifx(["run", "examples/routing/assistant.ai"])).toMatchObject({
    code: 0,
    stdout:
      "general, 2 tries: The small model says: Lisbon.\n" +
      "code, 1 try: The large model says: the loop starts at 1.\n" +
      "judge: Both answers are sound.\n",
  });
});
