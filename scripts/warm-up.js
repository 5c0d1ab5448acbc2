// Has the built command do a typical run, whose compiled code it then keeps as its code cache.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";

const SCRIPT = `import std/ai (call)
import std/list (filter, map)
import std/string (join, trim)

type Note = {title: string, tags: [string] = []}
type Verdict = Keep(Note) | Drop

func judge(note: Note) -> Verdict ! {AI} =
  if trim(call("Keep \${note.title}?")) == "yes" then Keep({note | tags: ["kept"]}) else Drop

export func main() -> () ! {IO, AI} {
  let verdicts = filter(\\verdict. verdict != Drop, map(judge, [{title: "a"}, {title: "b"}]));
  println(join(", ", map(\\each. match each { Keep(note) => show(note), Drop => "" }, verdicts)))
}
`;

const manifestFor = (port) => `[[ai_provider]]
schema_version = 1
name = "local"
endpoint = "http://127.0.0.1:${port}/v1/chat/completions"
request_shape = "openai_chat"
auth = { type = "bearer", env = "LOCAL_KEY" }
`;

const REPLY = JSON.stringify({
  choices: [{ message: { role: "assistant", content: "yes" }, finish_reason: "stop" }],
  usage: { prompt_tokens: 1, completion_tokens: 1 },
});

export async function warmUp(command) {
  const cwd = mkdtempSync(join(tmpdir(), "aifx-build-"));
  const server = createServer((request, response) => {
    request.resume().on("end", () => response.end(REPLY));
  });
  try {
    await once(server.listen(0, "127.0.0.1"), "listening");
    writeFileSync(join(cwd, "main.ai"), SCRIPT);
    writeFileSync(join(cwd, "aifx.toml"), manifestFor(server.address().port));
    const args = [resolve(command), "run", "main.ai", "--ai", "local/model"];
    const env = { ...process.env, NODE_OPTIONS: "", LOCAL_KEY: "not-a-key-0123456789" };
    await promisify(execFile)(process.execPath, args, { cwd, env });
  } catch (error) {
    console.warn(`warning: the run that makes the code cache failed: ${error.message}`);
  } finally {
    server.close();
    rmSync(cwd, { recursive: true, force: true });
  }
}
