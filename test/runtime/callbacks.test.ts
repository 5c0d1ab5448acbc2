// Vitest fails a file for an unhandled rejection, which each of these could cause.
import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, describe, expect, test, vi } from "vitest";
import { createRuntime } from "../../src/index.js";
import { runScript, testRuntime } from "../helpers/run-script.js";

const CALL = 'import std/ai (call)\nfunc main() ! {AI} = call("Hi")';
const STREAM = `import std/ai/streaming (callStream)
  func main() ! {AI} = callStream("own", "m", "[{\\"role\\":\\"user\\",\\"content\\":\\"Hi\\"}]")`;
const WARNS = 'import std/env (getEnvOr)\nfunc main() ! {Env} = getEnvOr("WITHHELD", "")';
const HOST = "import host/shop (pay)\nfunc main() ! {Shop} = pay()";
const DOUBTFUL = { run: { caps: ["Clok"] } };
const ai = { model: "stub" };
const boom = new Error("boom");
const shop = (call) => ({ modules: { "host/shop": { pay: { type: "() -> () ! {Shop}", call } } } });

const FAILURES = {
  throws() {
    throw boom;
  },
  rejects: () => Promise.reject(boom),
  "rejects later": () => sleep(20).then(() => Promise.reject(boom)),
  "gives a thenable that rejects": () => ({ then: (_, reject) => reject(boom) }),
};

const USES = {
  onEvent: (fail) => runScript(CALL, { ai, onEvent: fail }),
  "onEvent, at the last event": (fail) =>
    runScript(CALL, { ai, onEvent: ({ type }) => (type === "ai.end" ? fail() : undefined) }),
  onWarning: (fail) => runScript(WARNS, {}, { env: { WITHHELD: "1" }, onWarning: fail }),
  "onWarning, for a manifest": (fail) => createRuntime({ manifest: DOUBTFUL, onWarning: fail }),
  "onWarning, for a reload": async (fail) =>
    (await testRuntime({ onWarning: fail })).runtime.reload(DOUBTFUL),
  stdout: (fail) => runScript('func main() ! {IO} = println("a")', { stdout: fail }),
  stderr: (fail) =>
    runScript('import std/io (eprintln)\nfunc main() ! {IO} = eprintln("a")', { stderr: fail }),
  stdin: (fail) =>
    runScript("import std/io (readLine)\nfunc main() ! {IO} = readLine()", {
      stdin: { [Symbol.asyncIterator]: () => ({ next: fail }) },
    }),
  router: (fail) => runScript(CALL, { ai: { ...ai, allowRouting: true, router: fail } }),
  "a host function": (fail) => runScript(HOST, {}, shop(fail)),
  "a parser": (fail) =>
    runScript(
      `import std/bytes (fromString)\nimport std/doc (parse)
       func main() = parse(fromString("a"), {extension: "own"})`,
      {},
      { parsers: { own: fail } },
    ),
};

afterEach(() => vi.restoreAllMocks());

describe.each(Object.entries(USES))("%s", (_name, use) => {
  test.each(Object.entries(FAILURES))("that %s is a HostError", async (_how, fail) => {
    await expect(use(fail)).rejects.toMatchObject({
      name: "RunError",
      code: "HostError",
      cause: boom,
    });
  });
});

async function start(source, options, runtimeOptions) {
  const { runtime, warnings } = await testRuntime(runtimeOptions);
  const program = await runtime.compile({ source });
  return { running: program.run({ caps: program.effects(), ...options }), warnings };
}

test("a listener's rejection stops a run that is waiting", async () => {
  const providers = { own: { generate: () => new Promise(() => {}) } };
  await expect(
    runScript(CALL, { ai: { model: "own/m" }, onEvent: FAILURES.rejects }, { providers }),
  ).rejects.toMatchObject({ code: "HostError", cause: boom });
});

test("a listener may wait for its own run, and its failure is then one warning", async () => {
  const onEvent = () => sleep(0).then(() => started.running.then(FAILURES.throws));
  const started = await start(CALL, { ai, onEvent });
  await started.running;
  await expect
    .poll(() => started.warnings.filter((text) => text.includes("boom")))
    .toEqual(["after its run had ended, the event listener failed: boom"]);
});

test("a host function that fails after its run gives a warning, unless it was only cancelled", async () => {
  const failAfterAbort = async (fail) => {
    const controller = new AbortController();
    const pay = async function () {
      controller.abort();
      await fail(this.signal);
    };
    const { running, warnings } = await start(HOST, { signal: controller.signal }, shop(pay));
    await expect(running).rejects.toMatchObject({ code: "Aborted" });
    await sleep(50);
    return warnings;
  };
  expect(await failAfterAbort(FAILURES["rejects later"])).toEqual([
    "after its run had ended, the host function `host/shop.pay` failed: boom",
  ]);
  expect(await failAfterAbort((signal) => sleep(1000, 0, { signal }))).toEqual([]);
});

test("a warning that `onWarning` fails to take, with no run to fail, goes to standard error", async () => {
  const written = [];
  vi.spyOn(process.stderr, "write").mockImplementation((text) => written.push(text) > 0);
  const controller = new AbortController();
  const pay = () => {
    controller.abort();
    return FAILURES["rejects later"]();
  };
  const runtimeOptions = { ...shop(pay), onWarning: FAILURES.rejects };
  const { running } = await start(HOST, { signal: controller.signal }, runtimeOptions);
  await expect(running).rejects.toMatchObject({ code: "Aborted" });
  await expect.poll(() => written.join("")).toMatch(/pay` failed: boom\n.*`onWarning` failed/);
});

test.each([
  ["a bad chunk", { type: "words" }, undefined, "ProtocolError"],
  ["a listener that fails", { type: "content", text: "a" }, "ai.chunk", "HostError"],
])("a provider that streams from a timer survives %s", async (_name, chunk, failsAt, code) => {
  let aborted;
  const generate = (_request, { onChunk, signal }) => {
    aborted = signal;
    setTimeout(() => onChunk(chunk));
    return new Promise(() => {});
  };
  const onEvent = ({ type }) => type === failsAt && FAILURES.throws();
  const outcome = await runScript(STREAM, { onEvent }, { providers: { own: { generate } } }).then(
    ({ value }) => value.values[0],
    (error) => error,
  );
  expect(outcome.code).toBe(code);
  expect(aborted.aborted).toBe(true);
});

test("any number of runs share a signal through one listener, and all heed it", async () => {
  const controller = new AbortController();
  const { signal } = controller;
  let waiting = 0;
  const generate = () => new Promise(() => waiting++);
  const { runtime } = await testRuntime({ providers: { own: { generate } } });
  const compiled = Array.from({ length: 12 }, () => runtime.compile({ source: CALL }, { signal }));
  const [program] = await Promise.all(compiled);
  const options = { caps: ["AI"], ai: { model: "own/m" }, signal };
  const runs = Promise.allSettled(Array.from({ length: 50 }, () => program.run(options)));
  await expect.poll(() => waiting).toBe(50);
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  controller.abort();
  expect(new Set((await runs).map(({ reason }) => reason.code))).toEqual(new Set(["Aborted"]));
});
