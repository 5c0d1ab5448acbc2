// Against the protocol's reference server. No test calls its tool that fetches a URL.
import { describe, expect, test } from "vitest";
import { aifx } from "../../helpers/cli.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { everything, everythingOverHttp, project, remote, until } from "./servers.js";

const AGENT = `
import std/ai (AIError)
import std/ai/tools (runAgent, tool)
import std/io (println)
import std/mcp (tools)

func note(text: string) -> () ! {IO} = println(text)

export func main() -> Result[(), AIError] ! {AI, IO, MCP} {
  runAgent("", [{role: "user", content: "Add"}], tools("s") ++ [tool(note)], 5)?;
  Ok(())
}`;

describe.each([
  ["stdio", async () => everything()],
  ["HTTP", async () => remote((await everythingOverHttp()).url)],
])("over %s", (_, manifest) => {
  test("an agent gets the allowed tools beside its own", async () => {
    const model = await serve(
      chatReply(null, [
        { name: "get-sum", arguments: { a: 2, b: 3 } },
        { name: "get-sum", arguments: { a: 2 } },
        { name: "get-env", arguments: {} },
        { name: "note", arguments: { text: "noted" } },
      ]),
      chatReply("5"),
    );
    const cwd = temporaryFolder({
      "aifx.toml": `${await manifest()}tools = ["get-sum", "eho"]`,
      "main.ai": AGENT,
    });
    const flags = ["--ai", "lmstudio/small", "--caps", "AI,IO,MCP"];
    const env = { LMSTUDIO_BASE_URL: model.url };
    expect(await aifx(["run", "main.ai", ...flags], { cwd, env })).toEqual({
      code: 0,
      stdout: "noted\n",
      stderr:
        "warning: the MCP server `s` has no tool `eho`, which the manifest allows; did you mean `echo`?\n",
    });
    const [first, second] = model.requests.map((request) => request.json);
    expect(first.tools.map((tool) => tool.function.name)).toEqual(["get-sum", "note"]);
    expect(first.tools[0].function.parameters.required).toEqual(["a", "b"]);
    expect(second.messages.slice(2, 5).map((message) => message.content)).toEqual([
      "The sum of 2 and 3 is 5.",
      "Error: the arguments of get-sum are not valid: $ must have required property 'b'",
      expect.stringContaining("Error: there is no tool get-env"),
    ]);
  });

  test("every kind of content leaves its mark", async () => {
    const { call, warnings } = await project(await manifest());
    const [echo, image, links, text, blob, structured, task] = await call([
      ["echo", { message: "héllo 🌍\n" }],
      "get-tiny-image",
      ["get-resource-links", { count: 1 }],
      ["get-resource-reference", { resourceType: "Text", resourceId: 1 }],
      ["get-resource-reference", { resourceType: "Blob", resourceId: 2 }],
      ["get-structured-content", { location: "Chicago" }],
      ["simulate-research-query", { topic: "tides" }],
    ]);
    expect(echo).toBe("Echo: héllo 🌍\n");
    expect(image).toMatch(/\[not shown: an image, image\/png, \d+ bytes\]/);
    expect(links).toContain('"uri":"demo://');
    expect(text).toMatch(/\[resource demo:.*\]\nResource 1/);
    expect(blob).toMatch(/\[resource demo:.*\]\nResource 2/);
    expect(JSON.parse(structured)).toHaveProperty("temperature");
    expect(task).toContain("Research Report: tides");
    expect(warnings).toEqual([expect.stringContaining("answered `get-tiny-image` with an image")]);
  });
});

test("the example", async () => {
  const { code, stdout } = await aifx(["run", "examples/mcp/agent.ai"]);
  expect(stdout).toContain("tool: 40\ntool: Error: the arguments of get-sum are not valid");
  expect(stdout).toContain("assistant: The sum of 40 and 5 is 45.\n");
  expect(code).toBe(0);
});

test.each([
  ['env = { HI = "to ${WHO}", KEY = "${MY_KEY}" }', { HI: "to you", KEY: "[hidden]" }],
  ['env = ["WHO", "UNSET"]', { WHO: "you" }],
])("a server sees only %s and the defaults", async (line, expected) => {
  const env = { WHO: "you", MY_KEY: "a-long-enough-value", OPENAI_API_KEY: "for-the-provider" };
  const { call } = await project(everything() + line, env);
  const seen = JSON.parse((await call(["get-env"]))[0]);
  for (const name of ["HOME", "LOGNAME", "PATH", "SHELL", "TERM", "USER"]) delete seen[name];
  expect(seen).toEqual(expected);
});

const SLOW = ["trigger-long-running-operation", { duration: 50, steps: 1 }];

test("a process that is killed mid-call is started again", async () => {
  const killer = "setTimeout(() => process.kill(process.pid, 'SIGKILL'), 200)";
  const preload = `import { stdin } from "node:process";
    const { emit } = stdin;
    stdin.emit = (name, data) => {
      if (name === "data" && data.includes("long-running")) ${killer};
      return emit.call(stdin, name, data);
    };`;
  const url = `data:text/javascript,${encodeURIComponent(preload)}`;
  const { call } = await project(
    everything().replace("args = [", `args = ["--import", "${url}", `),
  );
  expect(await call([SLOW, ["echo", { message: "again" }]])).toEqual([
    expect.stringMatching(/^Error: the MCP server `s` was ended by SIGKILL/),
    "Echo: again",
  ]);
});

test("an HTTP server that is killed mid-call fails that call, and is found again", async () => {
  const server = await everythingOverHttp();
  const { call } = await project(remote(server.url));
  const killOnceCalled = async () => {
    const before = server.log().length;
    await until(() => server.log().slice(before).includes("replying"));
    await server.kill();
  };
  const stdout = async (name) => {
    if (name === "echo\n") await everythingOverHttp(server.port);
    else void killOnceCalled();
  };
  expect(await call([SLOW, ["echo", { message: "again" }]], { stdout })).toEqual([
    expect.stringMatching(/^Error: the MCP server `s` (was lost|cannot be reached)/),
    "Echo: again",
  ]);
});

test("a forgotten HTTP session is replaced, and ended with the run", async () => {
  let server = await everythingOverHttp();
  const { call } = await project(remote(server.url));
  const stdout = async () => {
    await server.kill();
    server = await everythingOverHttp(server.port);
  };
  expect(await call([["echo", { message: "hi" }]], { stdout })).toEqual(["Echo: hi"]);
  await until(() => server.log().includes("termination request"));
});
