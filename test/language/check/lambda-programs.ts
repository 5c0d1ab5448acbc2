// Well-typed programs that pass effectful functions through chains of local, generic lambdas.

const DECLARATIONS = `import std/clock (now)
import std/rand (randInt)
import std/list (foldl)
type Kept[e] = {run: () -> int ! {e}}
func apply(f: () -> int) -> int = f()
func delayed(f: () -> int) = \\(). f()
func keep[e](f: () -> int ! {e}) -> Kept[e] = {run: f}
func printing[e](f: () -> int ! {IO, e}) -> int ! {IO, e} = f()
`;

const OPERATIONS = ['{ println("x"); 1 }', "now() * 0", "randInt(0, 0)", "1"];

/** The type at `order` 0 is `() -> int`, and each later one maps the one before to itself. */
const HIGHEST_ORDER = 2;

/** Gives the source for any effect row of `main`. `tape` holds the random choices. */
export function lambdaProgram(tape: number[]) {
  let position = 0;
  let named = 0;
  const pick = (choices) => choices[(tape[position++] ?? 0) % choices.length];

  function number(scope, depth) {
    if (depth === 0) return pick(OPERATIONS);
    const thunk = () => value(0, scope, depth - 1);
    return pick([
      () => pick(OPERATIONS),
      () => `${thunk()}()`,
      () => `${thunk()}() + ${thunk()}()`,
      () => `apply(${thunk()})`,
      () => `printing(${thunk()})`,
      () => `foldl(\\sum f. sum + f(), 0, [${thunk()}, ${thunk()}])`,
      () => block(1, scope, depth - 1),
    ])();
  }

  function value(order, scope, depth) {
    const lambda = () => {
      if (order === 0) return `(\\(). ${number(scope, depth)})`;
      const parameter = { name: `p${named++}`, order: order - 1 };
      const body = value(order - 1, [...scope, parameter], depth);
      return `(\\${parameter.name}. ${body})`;
    };
    const names = scope.filter((each) => each.order === order).map((each) => () => each.name);
    const choices = [lambda, ...names.slice(-3)];
    if (depth === 0) return pick(choices)();
    const inner = (innerOrder) => value(innerOrder, scope, depth - 1);
    if (order < HIGHEST_ORDER) choices.push(() => `${inner(order + 1)}(${inner(order)})`);
    if (order === 0) {
      choices.push(
        () => `delayed(${inner(0)})`,
        () => `keep(${inner(0)}).run`,
      );
    }
    return pick(choices)();
  }

  function block(bindings, outer, depth) {
    const scope = [...outer];
    const lines = Array.from({ length: bindings }, () => {
      const binding = { name: `v${named++}`, order: pick([1, 2, 1, 0]) };
      const line = `let ${binding.name} = ${value(binding.order, scope, depth)};`;
      scope.push(binding);
      return line;
    });
    const result = `${value(1, scope, depth)}(${value(0, scope, depth)})()`;
    return `{\n${lines.join("\n")}\n${result}\n}`;
  }

  const body = block(4, [], 2);
  return (effects: string[]) => `${DECLARATIONS}func main() -> int ! {${effects}} = ${body}`;
}
