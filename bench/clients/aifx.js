import { createRuntime } from "../../dist/index.js";
import { KEY, MODEL } from "../support/replies.js";

const SCRIPT = `import std/ai (call, generateStream, user, StreamChunk)
import std/list (map)

export func ask(prompt: string) -> string ! {AI} = call(prompt)

export func askEach(prompts: [string]) -> [string] ! {AI} = map(call, prompts)

export func listen(prompt: string) -> string ! {AI} {
  let onChunk = \\chunk. match chunk { ContentDelta(text) => inspect(text), _ => () };
  match generateStream({messages: [user(prompt)]}, onChunk) {
    Ok(reply) => reply.message.content,
    Err(error) => error.message,
  }
}

-- A callback can keep nothing, so its check is to stop the run at an empty piece.
func inspect(text: string) -> () = if text == "" then { let _ = 1 / 0; () } else ()
`;

export const LIMITS = { steps: 1e10, memoryMb: 1024, timeoutMs: 600_000 };

/** Gives a function that runs an entry of `source`, with limits on, and gives its value. */
export async function load(url, source) {
  const runtime = await createRuntime({ env: { OPENAI_BASE_URL: url, OPENAI_API_KEY: KEY } });
  const program = await runtime.compile({ source });
  const options = { caps: ["AI"], ai: { model: `openai/${MODEL}` }, limits: LIMITS };
  return async (entry, ...args) => (await program.run({ entry, args, ...options })).value;
}

export async function connect(url) {
  const run = await load(url, SCRIPT);
  return {
    call: (prompt) => run("ask", prompt),
    callEach: (prompts) => run("askEach", prompts),
    stream: (prompt) => run("listen", prompt),
  };
}
