import { expect, test } from "vitest";
import { testRuntime } from "../../helpers/run-script.js";
import { chatReply, serve, type Answer } from "../../helpers/server.js";

async function ask(answer: Answer, expression: string) {
  const server = await serve(answer);
  const { runtime, warnings } = await testRuntime({ env: { LMSTUDIO_BASE_URL: server.url } });
  const program = await runtime.compile({
    source: `import std/ai (generate, user)
      import std/ai/tools (runAgent)
      export func main() ! {AI} = ${expression}`,
  });
  await program.run({ caps: ["AI"], ai: { model: "lmstudio/small" } });
  return { sent: server.requests[0].body, warnings };
}

test("a long integer in `provider_options` keeps its digits", async () => {
  const options = '"""{"seed": 12345678901234567891}"""';
  const request = `generate({messages: [user("a")], provider_options: ${options}})`;
  expect((await ask(chatReply("b"), request)).sent).toContain('"seed":12345678901234567891');
});

test("an agent whose last turn was cut off warns of it", async () => {
  const cut = { json: { choices: [{ message: { content: "It is" }, finish_reason: "length" }] } };
  const { warnings } = await ask(cut, 'runAgent("", [user("a")], [], 3)');
  expect(warnings).toEqual([expect.stringContaining("incomplete")]);
});
