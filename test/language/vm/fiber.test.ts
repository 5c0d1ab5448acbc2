import { describe, expect, test } from "vitest";
import { Executable, Machine, spendOperation } from "../../../src/language/vm/index.js";
import { check, finish, run, start, turnsBy } from "./harness.js";

function places(fiber) {
  return fiber
    .stackTrace()
    .frames.map(({ name, span }) => `${name}:${span.source.position(span.start).line}`);
}

function failure(text, options) {
  const { fiber } = start(text, options);
  expect(() => finish(fiber)).toThrow();
  return fiber;
}

describe("operations", () => {
  test("suspend the fiber until it is resumed", () => {
    const { fiber } = start(`import std/io (readLine)
      func ask() -> string ! {IO} = readLine()
      func main() -> string ! {IO} { println("name?"); ask() ++ "!" }`);
    expect(fiber.run()).toMatchObject({ operation: { name: "println" }, arguments: ["name?"] });
    fiber.resume(null);
    expect(fiber.run()).toMatchObject({ operation: { name: "readLine" } });
    expect(places(fiber)).toEqual(["ask:2", "main:3"]);
    fiber.resume("Ada");
    expect(fiber.run()).toEqual({ kind: "done", value: "Ada!" });
  });

  test("fibers of one machine take turns", () => {
    const { machine, fiber } = start(`import std/io (readLine)
      func main() { let mark = "!"; \\name. name ++ readLine() ++ mark }`);
    const greet = finish(fiber);
    const fibers = ["a", "b"].map((name) => machine.call(greet, [name]));
    for (const each of fibers) each.run();
    fibers[1].resume("2");
    fibers[0].resume("1");
    expect(fibers.map((each) => finish(each))).toEqual(["a1!", "b2!"]);
  });
});

describe("yielding", () => {
  test("follows the clock", () => {
    let time = 0;
    const { fiber } = start("func spin(n: int) -> int = spin(n)\nfunc main() = spin(0)", {
      turns: turnsBy(() => time++),
    });
    for (const turn of [1, 2, 3]) {
      expect(fiber.run()).toEqual({ kind: "yield" });
      expect(time).toBeGreaterThanOrEqual(10 * turn);
      expect(time).toBeLessThan(13 * turn);
    }
  });

  test("happens between operations that are answered at once", () => {
    let time = 0;
    const { fiber } = start('func main() -> () ! {IO} { println("a"); main() }', {
      turns: turnsBy(() => time),
    });
    while (time < 100 && fiber.run().kind === "operation") {
      time++;
      fiber.resume(null);
    }
    expect(time).toBe(10);
  });
});

describe("stack traces", () => {
  test("run from the fault to the entry", () => {
    const fiber = failure(`import std/list (map)
      func invert(n: int) -> int = 1 / n
      func invertAll(ns: [int]) -> [int] = map(invert, ns)
      func main() = (invertAll([1, 0]), 1)`);
    expect(places(fiber)).toEqual([
      "invert:2",
      expect.stringMatching(/^map/),
      "invertAll:3",
      "main:4",
    ]);
  });

  test("start in the script when the library fails in tail position", () => {
    const fiber = failure(`import std/result (unwrap)
      func get() -> int = unwrap(Err("no"))
      func main() = get() + 1`);
    expect(places(fiber)).toEqual(["get:2", "main:3"]);
  });

  test("of a million frames keep both ends", () => {
    const fiber = failure("func down(n: int) -> int = 1 + down(n)\nfunc main() = 1 + down(0)");
    const { frames, omitted, omittedAt } = fiber.stackTrace(8);
    expect(frames.map(({ name }) => name)).toEqual([...Array(7).fill("down"), "main"]);
    expect([omitted, omittedAt]).toEqual([1_000_001 - 8, 6]);
  });

  test("show a function that has a scope once", () => {
    const fiber = failure(`func inner() -> int ! {IO @limit=1} = 1 / 0
      func main() -> int ! {IO @limit=2} = inner() + 1`);
    expect(places(fiber)).toEqual(["inner:1", "main:2"]);
  });
});

describe("scopes", () => {
  function observe(text, look, options) {
    const seen = [];
    finish(start(text, options).fiber, ({ scope }) => void seen.push(look(scope)));
    return seen;
  }
  const refusedBy = (scope) => spendOperation(scope, "IO")?.functionName ?? "ok";

  test("the mode is the innermost declared, across tail calls and returns", () => {
    const text = `
      func note() -> () ! {IO} = println("")
      func judge() -> () ! {IO, AI} = note()
      func main() -> () ! {IO, AI[mode=routeable]} { note(); judge(); note() }`;
    expect(observe(text, ({ mode }) => mode)).toEqual(["routeable", "fixed", "routeable"]);
  });

  test("each call has its own budget, within those around it", () => {
    const text = `
      func twice() -> () ! {IO @limit=1} { println(""); println("") }
      func main() -> () ! {IO @limit=3} { twice(); twice(); println(""); println("") }`;
    expect(observe(text, refusedBy)).toEqual(["ok", "twice", "ok", "twice", "ok", "main"]);
  });

  test("a budget covers tail calls, and a tail loop opens only one", () => {
    const text = `
      func loop(n: int) -> () ! {IO @limit=2} {
        if n % 500000 == 0 then println("") else ();
        if n == 0 then () else loop(n - 1)
      }
      func main() -> () ! {IO} { loop(1000000); println("") }`;
    expect(observe(text, refusedBy, { memoryMb: 0.1 })).toEqual(["ok", "ok", "loop", "ok"]);
  });
});

describe("contracts", () => {
  const program = (argument) => `
    func first(o: Option[int], n: int) -> Option[int]
      requires { n > 0 }
      ensures { result != None }
    { Some(o? + n) }
    func main() = show(first(${argument}))`;

  test("are evaluated only when they are on", () => {
    expect(run(program("None, 0"))).toBe("None");
    expect(run(program("Some(1), 1"), { contracts: true })).toBe("Some(2)");
    expect(() => run(program("Some(1), 0"), { contracts: true })).toThrow("n > 0");
  });

  test("see a result that `?` returned", () => {
    expect(() => run(program("None, 1"), { contracts: true })).toThrow("result != None");
  });
});

test("a top-level value is computed once in each run of an executable", () => {
  const main = check(`
    func slow(n: int) -> int = if n == 0 then 1 else slow(n - 1)
    let one = slow(1000)
    func main() = one + one + one`).globals.get("main");
  const executable = new Executable({ contracts: false });
  const steps = [1, 2].map(() => {
    const machine = new Machine(executable, { maxMemoryBytes: 1e6 });
    expect(finish(machine.start(main, [], [null]))).toBe(3);
    return machine.meter.steps;
  });
  expect(steps[0]).toBeGreaterThan(1000);
  expect(steps[0]).toBeLessThan(1100);
  expect(steps[1]).toBe(steps[0]);
});
