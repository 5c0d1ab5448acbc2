import assert from "node:assert/strict";
import { createRuntime } from "../../dist/index.js";

/** Ten lines, which use the ten before. */
const section = (n) => `type Order${n} = {id: int, note: string, amounts: [int]}
type State${n} = Open${n}(Order${n}) | Closed${n}(string)

func total${n}(state: State${n}) -> int =
  match state {
    Open${n}(order) => foldl(\\sum x. sum + x, order.id, map(\\x. x * 2, order.amounts)),
    Closed${n}(reason) => if reason == "lost \${${n}}" then 0 else 1,
  }
func upTo${n}() -> int =
  upTo${n - 1}() + total${n}(Open${n}({id: 1, note: "late", amounts: [1, 2]}))
`;

export async function prepare({ size: lines }) {
  const count = lines / 10;
  const source = [
    "import std/list (foldl, map)\nfunc upTo0() -> int = 0\n",
    ...Array.from({ length: count }, (_, at) => section(at + 1)),
    `export func main() -> int = upTo${count}()\nexport func sample() -> int = upTo3()\n`,
  ].join("");
  const runtime = await createRuntime();
  return async () => {
    const program = await runtime.compile({ source });
    assert.equal((await program.run({ entry: "sample" })).value, 3 * 7);
  };
}
