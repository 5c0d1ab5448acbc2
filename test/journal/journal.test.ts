import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { serve } from "../helpers/server.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";
import { journalPath, linesOf, main, runner } from "./setup.js";

const THREE = main("AI", `call("a") ++ call("b") ++ call("c")`);

async function recorded(source: string, options = {}) {
  const path = journalPath();
  const run = await runner(source);
  return { path, run, live: await run({ record: path, ...options }) };
}

const keepLines = (path: string, count: number) =>
  writeFileSync(path, linesOf(path).slice(0, count).join(""));

describe("replay", () => {
  test("writes no file, doesn't sleep, and gives the recorded input and time", async () => {
    const fsRoot = temporaryFolder();
    const source = main(
      "FS, IO, Clock",
      `appendFile("f", "x"); sleep(1); readLine() ++ show(now())`,
    );
    const { path, run, live } = await recorded(source, { fsRoot, stdin: "typed\n" });
    expect(await run({ replay: path, fsRoot })).toEqual(live);
    expect(readFileSync(join(fsRoot, "f"), "utf8")).toBe("x");

    writeFileSync(path, readFileSync(path, "utf8").replace('"args":[1]', '"args":[9999999]'));
    const sleepy = await runner(source.replace("sleep(1)", "sleep(9999999)"));
    expect(await sleepy({ replay: path, fsRoot })).toEqual(live);
  });

  test.each([
    [`call("a") ++ call("B")`, 'request.messages[0].content\n- "b"\n+ "B"'],
    [`call("a") ++ call("b")`, "at effect 3: it no longer does this\n- std/ai.generate("],
    [
      `call("a") ++ call("b") ++ call("c") ++ call("d")`,
      "this was not recorded\n+ std/ai.generate(",
    ],
    [`println("a"); ""`, '\n+ std/io.println("a")'],
    [`join("", parMap(2, call, ["a", "b"]))`, "at effect 1.0.1"],
  ])("diverges: %s", async (body, expected) => {
    const { path } = await recorded(THREE);
    const { error, prompts } = await (await runner(main("AI, IO", body)))({ replay: path });
    expect(error).toContain("ScriptError: the script has diverged");
    expect(error).toContain(expected);
    expect(prompts).toEqual([]);
  });

  test("doesn't deadlock when fewer branches run at once", async () => {
    const source = (limit: number) =>
      main(
        "AI, Clock",
        `join("", parMap(${limit}, \\n. { sleep(n); call(show(n)) }, [20, 10, 0]))`,
      );
    const { path, live } = await recorded(source(3));
    expect((await (await runner(source(1)))({ replay: path })).value).toBe(live.value);
  });

  test("repeats a timeout, even in a loop that never ends", async () => {
    const source = main("IO", `println("a"); spin()`, "func spin() -> string = spin()");
    const { path, run, live } = await recorded(source, { limits: { timeoutMs: 300 } });
    expect(live.error).toContain("time limit exceeded");
    expect(await run({ replay: path })).toEqual(live);
  });

  test("says when the recorded run never finished", async () => {
    const { path, run } = await recorded(THREE);
    keepLines(path, 4);
    expect((await run({ replay: path })).error).toContain("ends before effect 2");
  });

  test("answers a replay-only call, which a resume never makes live", async () => {
    const { path, live } = await recorded(main("AI", `call("a")`));
    const run = await runner(main("AI[mode=replay-only]", `call("a")`));
    expect((await run({ replay: path })).value).toBe(live.value);
    expect((await run({ resume: path })).value).toBe(live.value);
    keepLines(path, 2);
    const { error, prompts } = await run({ resume: path });
    expect([error, prompts]).toEqual([expect.stringContaining("ModelNotAllowed"), []]);
  });

  test("keeps the values that JSON can't hold", async () => {
    const odd = () => ({
      floats: [NaN, -0, Infinity],
      data: Uint8Array.of(0, 255),
      table: new Map([[1, "\ud800"]]),
      json: JSON.parse('{"__proto__":{"$bytes":"AA=="},"$list":1,"text":"[secret:X] [secret::"}'),
      none: null,
    });
    const type =
      "{floats: [float], data: bytes, table: Map[int, string], json: Json, none: Option[int]}";
    let calls = 0;
    const call = () => (calls++, odd());
    const modules = {
      "host/odd": {
        make: { type: `() -> ${type} ! {Odd}`, call },
        pass: { type: `(${type}) -> ${type} ! {Odd}`, call },
      },
    };
    const source = `import host/odd (make, pass)\nexport func main() -> ${type} ! {Odd} = pass(make())`;
    const run = await runner(source, { modules });
    const path = journalPath();
    await run({ record: path });
    expect((await run({ replay: path })).value).toEqual(odd());
    expect(calls).toBe(2);
  });

  test("keeps the digits of a long number", async () => {
    const modules = { "host/h": { f: { type: "(Json) -> Json ! {H}", call: (json) => json } } };
    const source = `import host/h (f)\nimport std/json (JNull, decode, encode)
      export func main() -> string ! {H} =
        match decode("[1234567890123456789]") { Ok(json) => encode(f(json)), Err(e) => e }`;
    const run = await runner(source, { modules });
    const path = journalPath();
    await run({ record: path });
    expect((await run({ replay: path })).value).toBe("[1234567890123456789]");
  });

  test("keeps the deepest value that can cross to the host", async () => {
    const call = () => JSON.parse(`${'{"a":'.repeat(999)}1${"}".repeat(999)}`);
    const modules = { "host/h": { f: { type: "(Json) -> Json ! {H}", call } } };
    const source = `import host/h (f)\nimport std/json (JNull, encode)
      export func main() -> string ! {H} = encode(f(f(JNull)))`;
    const run = await runner(source, { modules });
    const path = journalPath();
    const live = await run({ record: path });
    expect(live.value).toBe(JSON.stringify(call()));
    expect(await run({ replay: path })).toEqual(live);
  });

  test("matches after a type has gained a field with a default", async () => {
    const withType = (type: string) =>
      runner(`import host/h (f)\nexport func main() -> int ! {H} = f({a: 1}).a`, {
        modules: {
          "host/h": { f: { type: `(${type}) -> ${type} ! {H}`, call: () => ({ a: 2 }) } },
        },
      });
    const path = journalPath();
    await (
      await withType("{a: int}")
    )({ record: path });
    expect((await (await withType("{a: int, b: [int] = [1]}"))({ replay: path })).value).toBe(2);
  });

  test("takes exactly the steps of a run with no journal", async () => {
    const { path, run } = await recorded(THREE);
    let steps = 1;
    while ((await run({ limits: { steps } })).error) steps++;
    for (const journal of [{ replay: path }, { record: journalPath(), overwrite: true }]) {
      expect((await run({ ...journal, limits: { steps } })).error).toBeUndefined();
      expect((await run({ ...journal, limits: { steps: steps - 1 } })).error).toContain(
        "step limit",
      );
    }
  });
});

describe("resume", () => {
  test("counts what was spent, and goes on when the budget is raised", async () => {
    const { path, run } = await recorded(THREE);
    keepLines(path, 3);
    const short = await run({ resume: path, limits: { costUsd: 0.02 } });
    expect(short).toMatchObject({
      error: expect.stringContaining("BudgetExhausted"),
      prompts: ["b"],
    });
    const whole = await run({ resume: path, limits: { costUsd: 0.03 } });
    expect(whole).toMatchObject({
      value: "re are bre c",
      prompts: ["c"],
      usage: { costUsd: 0.03 },
    });
    expect(await run({ replay: path })).toEqual({ ...whole, prompts: [] });
  });

  test("leaves the journal alone if it is complete or the script has diverged", async () => {
    const { path, run } = await recorded(THREE);
    const before = readFileSync(path, "utf8");
    expect((await run({ resume: path })).prompts).toEqual([]);
    const other = await runner(main("AI", `join("", parMap(2, call, ["x", "y"]))`));
    expect(await other({ resume: path })).toMatchObject({
      error: expect.stringContaining("diverged"),
      prompts: [],
    });
    expect(readFileSync(path, "utf8")).toBe(before);
  });

  describe("with a recorded branch behind unfinished ones in a `parMap`", () => {
    const pairs = (limit: number, items = `["a", "b", "c"]`) =>
      main("AI", `join("", parMap(${limit}, \\x. call(x) ++ call(x ++ "2"), ${items}))`);

    async function killedInFirstBranch() {
      const { path, live } = await recorded(pairs(3));
      const isLost = (line: string) =>
        /"type":"end"|"id":"1\.0\.2"|"result","id":"1\.0\./.test(line);
      const lines = linesOf(path).filter((line) => !isLost(line));
      writeFileSync(path, lines.join(""));
      return { path, live };
    }

    test("finishes those first, when the limit has been lowered", async () => {
      const { path, live } = await killedInFirstBranch();
      const run = await runner(pairs(1));
      expect(await run({ resume: path })).toEqual({ ...live, prompts: ["a", "a2"] });
      expect(await run({ replay: path })).toEqual({ ...live, prompts: [] });
    });

    test("does nothing new if that branch is gone", async () => {
      const { path } = await killedInFirstBranch();
      const run = await runner(pairs(1, `["a", "b"]`));
      expect(await run({ resume: path })).toMatchObject({
        error: expect.stringContaining("diverged"),
        prompts: [],
      });
    });
  });

  describe("with other arguments", () => {
    const PAY = `import host/bank (approve, pay)
      import std/env (getArgs)
      type Order = {amount: int, to: string = "shop"}
      export func main(order: Order) -> int ! {Bank} { approve(); pay(order.amount) }
      export func early() -> int ! {Bank, Env} { let a = show(getArgs()); approve(); pay(length(a)) }
      export func late() -> int ! {Bank, Env} { approve(); pay(length(show(getArgs()))) }`;

    /** The first payment fails, after the approval. */
    async function approved(options) {
      const paid: number[] = [];
      let isDown = true;
      const pay = (amount: number) => {
        if (isDown) throw new Error("the bank is down");
        paid.push(amount);
        return amount;
      };
      const bank = {
        approve: { type: "() -> () ! {Bank}", call: () => {} },
        pay: { type: "(int) -> int ! {Bank}", call: pay },
      };
      const source = `import std/string (length)\n${PAY}`;
      const run = await runner(source, { modules: { "host/bank": bank } });
      const path = journalPath();
      const caps = ["Bank", "Env"];
      expect((await run({ ...options, caps, record: path })).error).toContain("the bank is down");
      isDown = false;
      return { path, paid, resume: (more) => run({ ...options, ...more, caps, resume: path }) };
    }

    test("is refused, however the same ones are spelled", async () => {
      const { path, paid, resume } = await approved({ args: [{ amount: 5 }] });
      const before = readFileSync(path, "utf8");
      const { error } = await resume({ args: [{ amount: 5000 }] });
      expect(error).toMatch(/^HostError: the journal .* was recorded with other arguments/);
      expect(readFileSync(path, "utf8")).toBe(before);
      await resume({ args: [{ to: "shop", amount: 5 }] });
      expect(paid).toEqual([5]);
    });

    test("is refused for `argv` too, which may be left out once it has been read", async () => {
      const early = await approved({ entry: "early", argv: ["5"] });
      expect((await early.resume({ argv: ["5000"] })).error).toContain("other arguments");
      expect((await early.resume({ argv: [] })).value).toBe(5);

      const late = await approved({ entry: "late", argv: ["5"] });
      keepLines(late.path, 3);
      expect((await late.resume({ argv: [] })).error).toContain("other arguments");
      expect((await late.resume({})).value).toBe(5);
    });
  });

  test("repeats only the write that was in flight, and warns of it", async () => {
    const source = main("FS", `appendFile("f", "1"); appendFile("f", "2"); readFile("f")`);
    const fsRoot = temporaryFolder();
    const { path, run } = await recorded(source, { fsRoot });
    keepLines(path, 4);
    expect(await run({ resume: path, fsRoot })).toMatchObject({
      value: "122",
      warnings: [expect.stringMatching(/appendFile.*run.jsonl:4.*twice/)],
    });
  });

  test("goes on after a cancellation, and counts the call that was cut off", async () => {
    const controller = new AbortController();
    let pauses = 0;
    const run = await runner(THREE, {}, () => (++pauses === 3 ? (controller.abort(), 5) : 0));
    const path = journalPath();
    const { error } = await run({ record: path, signal: controller.signal });
    expect(error).toContain("Aborted");
    expect((await run({ replay: path })).error).toBe(error);
    expect(await run({ resume: path })).toMatchObject({ prompts: ["b", "c"], usage: { calls: 4 } });
  });

  test.each(["a\r\nb\nc\n", "c\n"])("reads on from where it was, given %j", async (stdin) => {
    const source = main("IO", `readLine() ++ readLine() ++ readLine()`);
    const { path, run } = await recorded(source, { stdin: "a\nb\nc\n" });
    keepLines(path, 5);
    expect((await run({ resume: path, stdin })).value).toBe("abc");
  });
});

describe("the file", () => {
  test("grows linearly with a conversation", { timeout: 60_000 }, async () => {
    const chat = `func chat(history: [Message], left: int) -> string ! {AI} =
      if left == 0 then "" else {
        let asked = history ++ [user("turn \${left}")];
        match generate({messages: asked}) {
          Ok(turn) => chat(asked ++ [turn.message], left - 1),
          Err(e) => e.message
        }
      }`;
    const short = await recorded(main("AI", "chat([], 20)", chat));
    const long = await recorded(main("AI", "chat([], 200)", chat));
    expect(statSync(long.path).size / statSync(short.path).size).toBeLessThan(10.5);
    expect(await long.run({ replay: long.path })).toEqual({ ...long.live, prompts: [] });
  });

  test("holds no credentials, and a later run puts back those that it has", async () => {
    const server = await serve(({ headers }) => ({
      headers: { "set-cookie": "session=cookie-value" },
      body: `${headers.authorization} ${headers["x-shop"]}`,
    }));
    const headers = `[{name: "Authorization", value: "Bearer literal-value"}, {name: "X-Shop", value: token}]`;
    const source = main(
      "Env, Net, IO",
      `let token = getEnvOr("SHOP_TOKEN", "");
       match httpRequest("GET", "${server.url}/?api_key=query-value", ${headers}, "") {
         Ok(answer) => println(answer.body), Err(e) => println(show(e))
       };
       httpGet("http://me:password-value@127.0.0.1:${server.port}/")`,
    );
    const run = await runner(source, { env: { SHOP_TOKEN: "variable-value" } });
    const path = journalPath();
    const allowEnv = ["SHOP_TOKEN"];
    const live = await run({ record: path, allowEnv, allowHosts: ["127.0.0.1"] });
    expect(live.stdout).toBe("Bearer literal-value variable-value\n");
    expect(readFileSync(path, "utf8")).not.toContain("-value");
    expect(readFileSync(path, "utf8")).not.toContain(btoa("me:password-value"));
    expect(await run({ replay: path, allowEnv })).toEqual(live);
    expect((await run({ replay: path })).stdout).toBe("Bearer literal-value [secret:SHOP_TOKEN]\n");
    expect((await run({ resume: path })).error).toContain("--allow-env SHOP_TOKEN");
  });

  test("holds no secret that is the tag of JSON shaped like a variant", async () => {
    const data = { tag: "variable-value", values: [] };
    const modules = { "host/h": { f: { type: "() -> Json ! {H}", call: () => data } } };
    const source = `import host/h (f)\nexport func main() ! {H} = f()`;
    const run = await runner(source, { modules, env: { SHOP_TOKEN: data.tag } });
    const path = journalPath();
    const allowEnv = ["SHOP_TOKEN"];
    await run({ record: path, allowEnv });
    expect(readFileSync(path, "utf8")).not.toContain(data.tag);
    expect((await run({ replay: path, allowEnv })).value).toEqual(data);
  });

  test("gives back a credential whose name has brackets", async () => {
    const server = await serve(({ url }) => ({ body: url }));
    const run = await runner(main("Net", `httpGet("${server.url}/?page[token]=query-value")`));
    const path = journalPath();
    const live = await run({ record: path, allowHosts: ["127.0.0.1"] });
    expect(live.value).toBe("/?page[token]=query-value");
    expect(readFileSync(path, "utf8")).not.toContain("-value");
    expect(await run({ replay: path })).toEqual(live);
  });

  test("names the variable whose value is also in the script's own text", async () => {
    const run = await runner(main("AI", `call("by priority")`), { env: { SORT_KEY: "priority" } });
    const path = journalPath();
    const allowEnv = ["SORT_KEY"];
    await run({ record: path, allowEnv });
    expect((await run({ replay: path })).error).toContain("`--allow-env SORT_KEY`");
    expect((await run({ replay: path, allowEnv })).value).toBe("re by priority");
  });

  test("is replaced only on request, and only if it is a journal", async () => {
    const { path, run } = await recorded(THREE);
    expect((await run({ record: path })).error).toContain("exists already");
    expect((await run({ record: path, overwrite: true })).error).toBeUndefined();
    expect(linesOf(path)).toHaveLength(8);
    writeFileSync(path, "notes");
    for (const options of [{ record: path, overwrite: true }, { resume: path }, { replay: path }]) {
      expect((await run(options)).error).toContain("is not a journal");
    }
    expect(readFileSync(path, "utf8")).toBe("notes");
    expect(existsSync(`${path}.lock`)).toBe(false);
    expect((await run({ resume: `${path}x` })).error).toContain("does not exist");
    expect((await run({ resume: path, replay: path })).error).toContain("exclude each other");
  });

  test.each<[string, (text: string) => string | Buffer]>([
    ["has version 3", (text) => text.replace('"version":2', '"version":3')],
    ["line 1: its `arguments`", (text) => text.replace('"arguments"', '"argument"')],
    ["line 4: effect 1 has started already", (text) => text.replaceAll('"id":"2"', '"id":"1"')],
    ["line 2: it continues a list", (text) => text.replace('"add"', '"from":9,"add"')],
    ["line 3: it is not a JSON object", (text) => text.replace('{"type":"result"', "{")],
    ["line 2: its `args`", (text) => text.replace('"args"', '"arg"')],
    ["line 3: its `charges`", (text) => text.replaceAll('"costUsd":0.01', '"costUsd":-1')],
    ["line 2: effect 1 is not waiting", (text) => text.replace(/\n.*/, "")],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("is refused: %s", async (expected, change) => {
    const { path, run } = await recorded(THREE);
    writeFileSync(path, change(readFileSync(path, "utf8")));
    expect(await run({ resume: path })).toMatchObject({
      error: expect.stringContaining(expected),
      prompts: [],
    });
  });

  test("may have a byte-order mark, CRLF and no last newline", async () => {
    const { path, run, live } = await recorded(THREE);
    const lines = linesOf(path).map((line) => line.trim());
    writeFileSync(path, `\ufeff${lines.slice(0, 5).join("\r\n")}`);
    expect(await run({ resume: path })).toEqual({ ...live, prompts: ["c"] });
    expect(await run({ replay: path })).toEqual({ ...live, prompts: [] });
  });
});
