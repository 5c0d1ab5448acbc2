// What a user reads for the commonest mistakes. Review a change to the snapshot as prose.
import { expect, test } from "vitest";
import { CompileError } from "../../../src/index.js";
import { testRuntime } from "../../helpers/run-script.js";

const MISTAKES = {
  "a fixed function calls a routeable one": `import std/ai (call)
func askCheapest(text: string) -> string ! {AI[mode=routeable]} = call(text)
func summarize(text: string) -> string ! {AI} {
  askCheapest(text)
}`,
  "effects are missing": `import std/fs (readFile)
import std/list (map)
func main() -> () ! {Clock} {
  let texts = map(\\path. readFile(path), ["a"]);
  println(show(texts))
}`,
  "an effectful function is kept as a pure one": `type Button = {click: () -> ()}
func button(click: () -> ()) -> Button = {click: click}
func main() -> Button ! {IO} = button(\\(). println("clicked"))`,
  "the result has another type": `func total(prices: [float]) -> float {
  let count = length(prices);
  "free"
}`,
  "numbers are mixed": `func scale(count: int, price: float) = count * price`,
  "a field is misspelt": `import std/ai (step)
func main() ! {AI} = step("", [{role: "user", contnet: "Hi"}], [])`,
  "a field deep inside differs": `func ids(rows: [{id: int}]) = rows
func main() {
  let rows = [{id: "7"}];
  ids(rows)
}`,
  "a case is missing": `func first(xs: [Option[int]]) -> int =
  match xs { [] => 0, [Some(n), ...rest] => n }`,
  "a method is called": `func doubled(xs: [int]) = xs.map(\\x. x * 2)`,
  "? has nowhere to return to": `import std/ai (callResult)
func main() -> () ! {IO, AI} = println(callResult("Hi")?)`,
  "a type doubles on each line": `func main() {
  let f0 = \\x. (x, x);
${Array.from({ length: 30 }, (_, n) => `  let f${n + 1} = \\x. f${n}(f${n}(x));`).join("\n")}
  0
}`,
};

test("diagnostics read well", async () => {
  const { runtime } = await testRuntime();
  let report = "";
  for (const [title, source] of Object.entries(MISTAKES)) {
    const error = await runtime.compile({ source, name: "main.ai" }).catch((thrown) => thrown);
    expect(error, title).toBeInstanceOf(CompileError);
    report += `==== ${title}\n${source}\n----\n${error.message}\n\n`;
  }
  await expect(report).toMatchFileSnapshot("diagnostics.snap.txt");
});
