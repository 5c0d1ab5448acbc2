// Runs whose journals are far larger than the memory that they may use.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const PRELUDE = `
import std/ai (Message, call, generate, user)
import std/list (drop, foldl, length, map, range)
import std/par (parMap)
import std/rand (randInt)
import std/string as S
import host/echo (echo)
`;

const modules = {
  "host/echo": { echo: { type: "([{n: int}]) -> [{n: int}] ! {Echo}", call: (rows) => rows } },
};

function scripts(memoryMb) {
  const prompts = 3 * memoryMb ** 2;
  const draws = 300 * memoryMb ** 2;
  const depth = 5 * memoryMb ** 2;
  const rows = 3000 * memoryMb;
  const characters = 100_000 * memoryMb;
  const times = (effect, body) => `
    func times(n: int) -> int ! {${effect}} = if n == 0 then 0 else { ${body}; times(n - 1) }`;
  return {
    "different prompts of 100 kB": `${times("AI", `call(S.repeat("\${n % 10}", 100000) ++ show(n))`)}
      export func main() ! {AI} = times(${prompts})`,
    "random numbers": `${times("Rand", "randInt(1, 6)")}
      export func main() ! {Rand} = times(${draws})`,
    "a recursion through parMap": `
      func down(n: int) -> int ! {Rand} =
        if n == 0 then 0 else { randInt(1, 6); foldl(\\a b. a + b, 0, parMap(1, down, [n - 1])) }
      export func main() ! {Rand} = down(${depth})`,
    "a wide parMap": `
      export func main() ! {Rand} = { parMap(8, \\n. randInt(1, 6), range(0, ${draws / 2})); 0 }`,
    "a chat that keeps its last 101 messages": `
      func chat(history: [Message], n: int) -> int ! {AI} = if n == 0 then 0 else {
        let asked = drop(length(history) - 100, history) ++ [user(S.repeat("\${n} ", 250))];
        match generate({messages: asked}) { Ok(r) => chat(asked ++ [r.message], n - 1), Err(_) => n }
      }
      export func main() ! {AI} = chat([], ${10 * memoryMb})`,
    "one effect with many records": `
      export func main() ! {Echo} = length(echo(map(\\n. {n: n}, range(0, ${rows})))) - ${rows}`,
    "one effect with a long text": `
      export func main() ! {AI} = S.length(call(S.repeat("é\\n", ${characters / 2}))) - ${characters}`,
  };
}

/** The journal is recorded by another host, so that this one starts as small as any. */
function prepare(mode, name, memoryMb) {
  const folder = mkdtempSync(join(tmpdir(), "aifx-"));
  const path = process.env.JOURNAL ?? join(folder, "run.jsonl");
  if (mode !== "record") {
    const host = [process.argv[1], `--memory=${memoryMb}`, "journals", `record ${name}`];
    execFileSync(process.execPath, host, { env: { JOURNAL: path } });
  }
  const close = () => rmSync(folder, { recursive: true });
  return { runtime: { modules }, run: { [mode]: path }, close };
}

export function cases(memoryMb) {
  return Object.fromEntries(
    Object.entries(scripts(memoryMb)).flatMap(([name, source]) =>
      ["record", "replay", "resume"].map((mode) => [
        `${mode} ${name}`,
        { source: PRELUDE + source, ends: /^0$/, prepare: () => prepare(mode, name, memoryMb) },
      ]),
    ),
  );
}
