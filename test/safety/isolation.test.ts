import { expect, test } from "vitest";
import { runScript, testRuntime } from "../helpers/run-script.js";
import { chatReply, serve } from "../helpers/server.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

const NAMES = [
  "__proto__",
  "constructor",
  "toString",
  "valueOf",
  "hasOwnProperty",
  "then",
  "toJSON",
];

const providerAt = (endpoint: string, rest = {}) => ({
  schema_version: 1,
  name: "local",
  endpoint,
  request_shape: "openai_chat",
  auth: { type: "none" },
  ...rest,
});

// `then` is a keyword, so it can be a key but not a field.
test.each(NAMES.filter((name) => name !== "then"))(
  "`%s` is an ordinary field, key and host function",
  async (name) => {
    const modules = {
      "host/echo": {
        [name]: {
          type: `({${name}: int}) -> {${name}: int} ! {Echo}`,
          call: async (record) => record,
        },
      },
    };
    const source = `import host/echo (${name})
    import std/json (decode, fromJson, schemaOf, toJson)
    import std/map (fromList)
    func main(given: {${name}: int}, json: Json) ! {Echo} =
      (${name}(given), fromJson[{${name}: int}](json), toJson(fromList([("${name}", 1)])), schemaOf[{${name}: int}]())`;
    const record = JSON.parse(`{"${name}": 1}`);
    const { value } = await runScript(source, { args: [record, record] }, { modules });
    const [echoed, read, written, schema] = value as [
      object,
      { values: object[] },
      object,
      { properties: object },
    ];
    for (const each of [echoed, read.values[0], written]) {
      expect(Object.entries(each)).toEqual([[name, 1]]);
      expect(Object.getPrototypeOf(each)).toBe(Object.prototype);
    }
    expect(Object.keys(schema.properties)).toEqual([name]);
  },
);

test.each(["__proto__", "constructor", "then", "toJSON"])(
  "`%s` is an ordinary model, tool, option and header",
  async (name) => {
    const server = await serve(chatReply(null, [{ name, arguments: {} }]));
    const source = `import std/ai (generate, user)
    import std/net (httpRequest)
    func main(name: string, url: string) ! {AI, Net} {
      let request = {messages: [user("a")], tools: [{name: name, description: "", parameters: ""}], provider_options: "{\\"\${name}\\": {\\"polluted\\": 1}}"};
      let code = \\result. match result { Ok(_) => "ok", Err(e) => e.code };
      let _ = httpRequest("GET", url, [{name: name, value: "1"}], "");
      (
        match generate({messages: request.messages, tools: request.tools, provider_options: request.provider_options, model: "local/" ++ name}) {
          Ok(turn) => show(turn.tool_calls), Err(e) => e.message,
        },
        code(generate({messages: [user("a")], model: name ++ "/model"})),
        code(generate({messages: [user("a")], model: "local/m", sampling: name})),
      )
    }`;
    const { value } = await runScript(
      source,
      { args: [name, server.url], allowHosts: [`127.0.0.1:${server.port}`] },
      { manifest: { ai_provider: [providerAt(server.url)] } },
    );
    const [calls, ofProvider, ofProfile] = value as string[];
    expect(calls).toContain(`name: "${name}"`);
    expect([ofProvider, ofProfile]).not.toContain("ok");
    expect(server.requests).toHaveLength(2);
    const { json } = server.requests[1];
    expect(json.model).toBe(name);
    expect(Object.getOwnPropertyDescriptor(json, name)?.value).toEqual({ polluted: 1 });
    expect({}).not.toHaveProperty("polluted");
  },
);

test.each(NAMES)("`%s` names no module, entry or variable by itself", async (name) => {
  const { runtime } = await testRuntime();
  for (const path of [name, `std/${name}`, `host/${name}`]) {
    await expect(runtime.compile({ source: `import ${path} (x)` })).rejects.toMatchObject({
      name: "CompileError",
    });
  }
  const program = await runtime.compile({
    source: 'import std/env (getEnvOr)\nfunc main(name: string) ! {Env} = getEnvOr(name, "unset")',
  });
  await expect(program.run({ entry: name })).rejects.toMatchObject({ code: "HostError" });
  expect((await program.run({ args: [name], caps: ["Env"], allowEnv: [name] })).value).toBe(
    "unset",
  );
});

test("what a script can read of its failures holds no path and no key of the host's", async () => {
  const fsRoot = temporaryFolder({ "folder/a.txt": "" });
  const server = await serve((request) => ({
    status: 401,
    json: { error: { message: `bad ${request.headers.authorization}` } },
  }));
  const source = `import std/ai (generate, user)
    import std/fs (readFileResult, writeFileResult)
    func main() ! {AI, FS} = show((
      readFileResult("missing"), readFileResult("../outside"), readFileResult("folder"), writeFileResult("folder/a.txt/b", ""),
      generate({messages: [user("a")], model: "local/m"}),
      generate({messages: [user("a")], model: "nobody/m"}),
      generate({messages: [user("a")], model: "stub/${fsRoot.length}.json"}),
    ))`;
  const manifest = {
    ai_provider: [providerAt(server.url, { auth: { type: "bearer", env: "LOCAL_KEY" } })],
  };
  const { value } = await runScript(
    source,
    { fsRoot },
    { manifest, env: { LOCAL_KEY: "sk-0123456789abcdef" } },
  );
  expect(value).toContain("AuthFailed");
  for (const secret of [fsRoot, process.cwd(), "sk-0123456789abcdef"])
    expect(value).not.toContain(secret);
});

test("a run that uses up the room for generic code leaves the next run unharmed", async () => {
  const { runtime } = await testRuntime();
  const program = await runtime.compile({
    source: `func grow[a](x: a, n: int) -> string = if n == 0 then show(x) else grow((${"[x], ".repeat(3000)}x), n)
      func twice[a](x: a) -> string = show([x, x])
      func greedy() = grow(1, 1)
      func main() = twice(1)`,
  });
  await expect(program.run({ entry: "greedy" })).rejects.toMatchObject({ code: "LimitExceeded" });
  expect((await program.run()).value).toBe("[1, 1]");
});

test("how deep a script may nest doesn't depend on the stack of whoever compiles it", async () => {
  const { runtime } = await testRuntime();
  const source = `func main() = ${"[".repeat(499)}1${"]".repeat(499)} == []`;
  let depth = 0;
  const below = (frames: number, work: () => unknown) =>
    frames === 0 ? [work()] : [...below(frames - 1, work)];
  expect(() => {
    for (;;) below((depth += 200), () => 0);
  }).toThrow(RangeError);
  const [compiling] = below(Math.floor(depth * 0.7), () => runtime.compile({ source }));
  expect((await (await compiling).run()).value).toBe(false);
});
