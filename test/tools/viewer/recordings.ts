import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AIError } from "../../../src/index.js";
import { aifx } from "../../helpers/cli.js";
import { testRuntime } from "../../helpers/run-script.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

/** Records a run of the script, and gives the path of its page. */
export async function pageOf(source: string, providers, options = {}) {
  const cwd = temporaryFolder();
  const { runtime } = await testRuntime({ providers });
  const program = await runtime.compile({ source, name: "support.ai" });
  const run = { caps: program.effects(), record: join(cwd, "run.jsonl"), stdout: () => {} };
  await program.run({ ...run, ...options }).catch((error) => {
    if (error.code !== "AIError") throw error;
  });
  const { code, stdout, stderr } = await aifx(["view", "run.jsonl"], { cwd });
  if (code !== 0) throw new Error(stderr);
  return join(cwd, stdout.trim());
}

const SUPPORT = `import std/ai (call, user)
import std/ai/tools (runAgent, tool)
import std/clock (sleep)
import std/par (parMap)

--- Looks an order up.
func findOrder(id: int) -> Result[{item: string, status: string}, string] ! {Clock} {
  sleep(60);
  if id == 1099 then Err("there is no order 1099") else Ok({item: "Oak bookshelf", status: "shipped"})
}

func main() ! {AI[mode=routeable], Clock, IO} {
  let tickets = ["Where is order 1042?", "Has order 1043 left yet?", "I never got order 1099."];
  let _ = parMap(3, \\ticket. runAgent("", [user(ticket)], [tool(findOrder)], 4), tickets);
  println(summary())
}

func summary() -> string ! {AI} = call("Sum up today's tickets.")`;

/** Three agents at once, one of which falls back, and then a fixed call that is retried. */
export function supportPage() {
  const cost = { inputPer1mUsd: 3, outputPer1mUsd: 15 };
  const answer = async ({ messages }) => {
    const { role, content } = messages.at(-1);
    const id = Number(/\d+/.exec(messages[0].content)?.[0]);
    await sleep(150 + (id % 5 || 0) * 50);
    const usage = { inputTokens: 200 * messages.length, outputTokens: 40 };
    if (!id) return { usage, text: "Two orders are on their way, and one could not be found." };
    if (role === "user")
      return { usage, toolCalls: [{ id: "1", name: "findOrder", arguments: `{"id":${id}}` }] };
    const isFound = content.includes("shipped");
    return {
      usage,
      text: isFound
        ? "It has shipped, and should reach you on Tuesday."
        : "I can't find that order. Is the number right?",
    };
  };
  let isLimited = true;
  const generate = async (request) => {
    const [{ content }, ...rest] = request.messages;
    if (content.includes("Sum up") && isLimited) {
      isLimited = false;
      await sleep(60);
      throw new AIError("RateLimit", "too many requests", { retry_after_ms: 150 });
    }
    if (content.includes("1099") && rest.length > 0) {
      await sleep(120);
      throw new AIError("ContextLength", "the input is too long for this model");
    }
    return answer(request);
  };
  const providers = { main: { cost, generate }, backup: { cost, generate: answer } };
  return pageOf(SUPPORT, providers, {
    ai: { model: "main/small", routing: { fallback: ["backup/large"] } },
  });
}
