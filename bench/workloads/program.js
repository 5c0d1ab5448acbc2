import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { benchPath } from "../support/processes.js";

/** Each loads a program, and gives its `main`. */
const ENGINES = {
  async aifx(read) {
    const { createRuntime } = await import("../../dist/index.js");
    const { LIMITS } = await import("../clients/aifx.js");
    const program = await (await createRuntime()).compile({ source: read("ai") });
    return async (n) => (await program.run({ args: [n], limits: LIMITS })).value;
  },

  async QuickJS(read) {
    const { getQuickJS, shouldInterruptAfterDeadline } = await import("quickjs-emscripten");
    const runtime = (await getQuickJS()).newRuntime();
    runtime.setMemoryLimit(2 ** 30);
    runtime.setInterruptHandler(shouldInterruptAfterDeadline(Date.now() + 600_000));
    const context = runtime.newContext();
    const evaluate = (code) => context.unwrapResult(context.evalCode(code)).consume(context.dump);
    evaluate(read("js"));
    return (n) => evaluate(`main(${n})`);
  },

  async wasmoon(read) {
    const { LuaFactory } = await import("wasmoon");
    const lua = await new LuaFactory().createEngine();
    lua.doStringSync(read("lua"));
    return (n) => lua.doStringSync(`return main(${n})`);
  },

  async fengari(read) {
    const { lua, lauxlib, lualib, to_luastring: encode } = (await import("fengari")).default;
    const state = lauxlib.luaL_newstate();
    lualib.luaL_openlibs(state);
    lauxlib.luaL_dostring(state, encode(read("lua")));
    return (n) => {
      lauxlib.luaL_dostring(state, encode(`return main(${n})`));
      return lua.lua_tonumber(state, -1);
    };
  },
};

export async function prepare({ engine, name, n }) {
  const read = (extension) => readFileSync(benchPath(`programs/${name}.${extension}`), "utf8");
  // Node itself says what is right.
  const expected = runInNewContext(`${read("js")}\nmain(${n})`);
  const main = await ENGINES[engine](read);
  return async () => assert.equal(await main(n), expected);
}
