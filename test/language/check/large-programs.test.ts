// Programs that people do write, and that the limit on the checker's work must let through.
import { expect, test } from "vitest";
import { runScript } from "../../helpers/run-script.js";

const list = (count, write, separator = "\n") =>
  Array.from({ length: count }, (_, n) => write(n)).join(separator);

const chainOfLambdas = (effects) => `func main() -> int ! {${effects}} {
  let p0 = \\f. f();
  ${list(40, (n) => `let p${n + 1} = \\f. if true then p${n}(f) else p${n}(f);`)}
  p40(\\(). { println("called"); 7 })
}`;

test("local lambdas that each use the one before twice, as parser combinators do", async () => {
  expect(await runScript(chainOfLambdas("IO"))).toMatchObject({ value: 7, stdout: "called\n" });
  await expect(runScript(chainOfLambdas(""))).rejects.toThrow(/`IO`/);
});

const wideMatch = (last) => `type Row = {${list(200, (n) => `f${n}: bool = false`, ", ")}}
func classify(row: Row) -> int =
  match row { ${list(40, (n) => `{f${n * 4}: true, ...} => ${n},`)} ${last} }
func main() -> int = classify({f8: true})`;

test("a match whose arms each look at one field of a wide record", async () => {
  expect((await runScript(wideMatch("_ => -1"))).value).toBe(2);
  await expect(runScript(wideMatch(""))).rejects.toThrow("{f0: false, ");
});

test("many comparisons of a type that names many others", async () => {
  const source = `type T0 = | Leaf
${list(600, (n) => `type T${n + 1} = | Empty${n} | Holds${n}(T${n}, [int], {name: string})`)}
${list(3000, (n) => `func same${n}(a: T600) -> bool = a == Empty599`)}
func main() -> bool = same0(Empty599)`;
  expect((await runScript(source)).value).toBe(true);
});
