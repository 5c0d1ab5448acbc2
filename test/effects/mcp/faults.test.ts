import { expect, test } from "vitest";
import { StandardEffects } from "../../../src/effects/index.js";
import { McpServers } from "../../../src/effects/mcp/operations.js";
import { loadManifest } from "../../../src/manifest/index.js";
import { meterWithoutRun } from "../../../src/support/work.js";
import { serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";
import { awkward, pidsIn, project, remote, runningIn } from "./servers.js";

const err = (message) => ({ tag: "Err", values: [message] });

test("all pages are read, and names are made valid and mapped back", async () => {
  const { names, call } = await project(awkward());
  const renamed = [
    "files_read_2",
    "files_read",
    "files_read_3",
    "_3d",
    "n".repeat(64),
    "__proto__",
  ];
  expect((await names()).values[0].slice(7, -1)).toEqual(renamed);
  expect(await call(renamed)).toEqual(
    ["files.read", "files_read", "files/read", "3d", "n".repeat(70), "__proto__"].map(
      (name) => `I am ${name}`,
    ),
  );
});

test("failures are error results, and only a death starts the server again", async () => {
  const { call, folder } = await project(awkward());
  const results = await call(["pid", "refuse", "break", ["pid", []], "pid", "die", "pid", "flood"]);
  const [first, second] = pidsIn(folder);
  expect(results).toEqual([
    first,
    "Error: no such order",
    expect.stringMatching(/^Error: the MCP server `s` failed: .*the database is down/),
    "Error: the arguments of pid are not valid: $ must be object",
    first,
    expect.stringMatching(/^Error: the MCP server `s` exited with code 7\n[^]*out of memory$/),
    second,
    expect.stringContaining("sent a message of more than 10 MB"),
  ]);
});

test("a call that takes too long fails alone", async () => {
  const { call, folder } = await project(`${awkward()}timeout_ms = 4000`);
  expect(await call(["hang", "pid"])).toEqual([
    expect.stringContaining("did not answer within its `timeout_ms` of 4000"),
    pidsIn(folder)[0],
  ]);
});

test("unknown content is kept, and an unusable schema is left to the server", async () => {
  const { call, warnings } = await project(awkward());
  expect(await call(["structured", "unchecked", "unchecked"])).toEqual([
    '{"type":"hologram"}\n{"n":1}',
    "I am unchecked",
    "I am unchecked",
  ]);
  expect(warnings).toEqual([expect.stringContaining("check the arguments of `unchecked`")]);
});

test.each([
  [awkward("endless"), "gives a list of tools whose pages never end"],
  [`${awkward("mute")}timeout_ms = 200`, "did not answer within its `timeout_ms` of 200"],
  [`${awkward()}env = { A = "\${UNSET}" }`, "needs the variable UNSET, which is not set"],
  ['[[mcp_server]]\nname = "s"\ncommand = "./absent -v"', "no such file or folder; give its"],
  ['[[mcp_server]]\nname = "s"\ncommand = "node"\nargs = ["\\u0000"]', "null bytes"],
  ["", "is not declared; add an `[[mcp_server]]`"],
])("listing fails clearly: %#", async (manifest, problem) => {
  const { names, call, folder } = await project(manifest);
  const message = expect.stringContaining(problem);
  expect(await names()).toEqual(err(message));
  await expect(call([])).rejects.toMatchObject({ code: "ScriptError", message });
  expect(runningIn(folder)).toEqual([]);
});

test("a script names only what the manifest declares", async () => {
  const { names, runtime } = await project(awkward());
  expect(await names("node")).toEqual(
    err("the MCP server `node` is not declared; the manifest has `s`"),
  );
  await expect(runtime.compile({ source: "import std/mcp (call)" })).rejects.toThrow("call");
});

test("the tail of standard error explains a crash, with secrets hidden", async () => {
  const manifest = `${awkward("crash")}env = { LOGIN = "\${MINE}" }`;
  const [message] = (await (await project(manifest, { MINE: "swordfish" })).names()).values;
  expect(message).toMatch(/exited with code 3\n[^]*cannot log in with \[hidden\]/);
  expect(message.length).toBeLessThan(3_500);
});

test("headers are filled in, and hidden when they come back", async () => {
  const server = await serve(({ headers }) => ({ status: 401, body: `bad ${headers["x-who"]}` }));
  const manifest = `${remote("${BASE}/mcp")}headers = { X-Who = "\${WHO}" }`;
  const { names } = await project(manifest, { BASE: server.url, WHO: "swordfish" });
  expect(await names()).toEqual(
    err("the MCP server `s` answered with HTTP status 401: bad [hidden]"),
  );
  expect(server.requests[0].headers["x-who"]).toBe("swordfish");
  await server.close();
  expect(await names()).toEqual(err(expect.stringMatching(/cannot be reached: .*ECONNREFUSED/)));
});

test("calls at once start one server, need no listing, and keep to the allow-list", async () => {
  const folder = temporaryFolder({ "aifx.toml": `${awkward()}tools = ["pid"]` });
  const { manifest } = await loadManifest(`${folder}/aifx.toml`);
  const session = new StandardEffects({ mcp: new McpServers(manifest.mcpServers, {}), warn() {} });
  const meter = meterWithoutRun();
  const call = (tool, signal = new AbortController().signal) =>
    session.perform("std/mcp.call", { signal, meter }, ["s", tool, "{}", false]);
  const cancelled = call("pid", AbortSignal.timeout(1)).catch((error) => error.code);
  const results = await Promise.all(["pid", "pid", "pid", "die"].map((tool) => call(tool)));
  await session.close();
  const ok = { tag: "Ok", values: pidsIn(folder) };
  expect(results).toEqual([ok, ok, ok, err(expect.stringContaining("the manifest allows"))]);
  expect(await cancelled).toBe("Aborted");
});

test("`@limit` counts the listing and each call", async () => {
  const { runtime } = await project(awkward());
  const source = (limit) => `
    import std/ai/tools (dispatch)
    import std/mcp (tools)
    export func main() -> string ! {MCP @limit=${limit}} =
      dispatch(tools("s"), {id: "1", name: "_3d", arguments: ""}).content`;
  const run = async (limit, caps) =>
    (await runtime.compile({ source: source(limit) })).run({ caps });
  expect((await run(2, ["MCP"])).value).toBe("I am 3d");
  await expect(run(1, ["MCP"])).rejects.toMatchObject({ code: "LimitExceeded" });
  await expect(run(2, [])).rejects.toMatchObject({ code: "CapabilityDenied" });
});
