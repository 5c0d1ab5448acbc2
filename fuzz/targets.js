// Each target gives good `samples`, `words` to put into them, and a `check` that throws for a finding.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { readModelJson } from "../src/data/json/tolerant.js";
import { openInput } from "../src/tools/batch/input/index.js";
import { shapeOf } from "../src/tools/batch/row-shape.js";
import { BatchError } from "../src/tools/batch/row.js";
import { formatSource } from "../src/language/format/index.js";
import { CompileError, createRuntime, RunError } from "../src/index.js";
import { loadManifest } from "../src/manifest/index.js";
import { Engine } from "../src/runtime/engine.js";
import { hasErrors } from "../src/support/diagnostic.js";
import { renderDiagnostic } from "../src/support/diagnostic.js";
import { Source } from "../src/support/source.js";
import { parseModule } from "../src/language/syntax/index.js";
import { meterWithoutRun, runAtOnce, Work } from "../src/support/work.js";
import { REPLIES } from "./replies.js";

const ignore = () => {};
const QUIET = { env: {}, onWarning: ignore };
const JSON_WORDS = [
  "null",
  "true",
  '"error"',
  '"type"',
  '"index"',
  "{}",
  "[]",
  "'",
  "```",
  "//",
  ":",
];
/** How JavaScript words its own mistakes, which no message of ours should pass on. */
const ENGINE_ERROR = /Cannot read prop|is not a function|is not iterable|Cannot convert|call stack/;

function filesIn(folder, extension) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(extension));
  return names.sort().map((name) => readFileSync(join(folder, name), "utf8"));
}

/** Gives `undefined` if the work fails in the way that it may. */
async function allowing(Failure, work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    assert.doesNotMatch(error.message, ENGINE_ERROR);
    return undefined;
  }
}

async function source(_folder, root) {
  const runtime = await createRuntime(QUIET);
  const samples = ["examples", "test/scripts"].flatMap((name) => filesIn(join(root, name), ".ai"));
  return {
    // As functions, tests can be run.
    samples: samples.map((text) => text.replace(/^test "[^"\n]*"/m, "func fuzzed() ! {}")),
    words: [
      ..."func let match if then else type import export => -> |> :: ++ ? ! _ ... \\ ${ -- [] () 1 1.5 None".split(
        " ",
      ),
      '"""',
    ],
    close: () => runtime.close(),
    async check(input) {
      const text = new Source("fuzzed.ai", input.toString());
      const formatted = formatSource(text);
      assert.equal(
        formatted.ok,
        !hasErrors(parseModule(text).diagnostics),
        "what parses is formatted",
      );
      if (formatted.ok)
        assert.deepEqual(formatSource(new Source("again.ai", formatted.text)), formatted);
      const program = await allowing(CompileError, () => runtime.compile({ source: text.text }));
      const limits = { steps: 50_000, memoryMb: 16, timeoutMs: 2000 };
      // Nothing that reaches outside the process is granted.
      const options = { caps: ["IO"], stdin: "", stdout: ignore, stderr: ignore, limits };
      for (const entry of ["main", "fuzzed"]) {
        await allowing(RunError, () => program?.run({ ...options, entry }));
      }
    },
  };
}

function manifest(folder, root) {
  const path = join(folder, "aifx.toml");
  return {
    samples: filesIn(join(root, "examples"), ".toml"),
    words: [
      "[[ai_provider]]",
      "[ai]",
      "=",
      ".",
      "'''",
      '"""',
      "inf",
      "1979-05-27",
      '"${KEY}"',
      '"$..["',
      "#",
    ],
    async check(input) {
      writeFileSync(path, input);
      const { manifest: loaded, diagnostics } = await loadManifest(path);
      assert.equal(loaded === undefined, hasErrors(diagnostics));
      for (const each of diagnostics) assert.doesNotMatch(renderDiagnostic(each), ENGINE_ERROR);
    },
  };
}

/** Replies come from a server of our own, on loopback. */
async function stream() {
  let pieces = [];
  let type = "";
  const server = createServer(async (request, response) => {
    await once(request.resume(), "end");
    response.writeHead(200, { "content-type": type });
    for (const piece of pieces) {
      response.write(piece);
      await nextTurn();
    }
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const ai_provider = Object.keys(REPLIES).map((shape) => ({
    schema_version: 1,
    name: `fuzzed-${shape.replace("_", "-")}`,
    endpoint,
    request_shape: shape,
    auth: { type: "none" },
  }));
  const runtime = await createRuntime({ ...QUIET, manifest: { ai_provider } });
  const program = await runtime.compile({
    source: `import std/ai (step, stepWithStream, user)
      func main(model: string, streams: bool) ! {AI} {
        let tools = [{name: "look", description: "", parameters: ""}];
        if streams then stepWithStream(model, [user("a")], tools, [], \\chunk. ()) else step(model, [user("a")], tools)
      }`,
  });
  const cases = Object.values(REPLIES).flatMap(({ stream: streamed, whole }, index) => {
    const model = `${ai_provider[index].name}/model`;
    const framing = streamed.startsWith("data:") ? "text/event-stream" : "application/x-ndjson";
    return [
      { body: streamed, args: [model, true], contentType: framing },
      { body: JSON.stringify(whole), args: [model, false], contentType: "application/json" },
    ];
  });
  const ask = async ({ args, contentType }, served) => {
    [pieces, type] = [served, contentType];
    const { value } = await program.run({ args, caps: ["AI"], ai: { retries: 0 } });
    if (value.tag === "Err") assert.doesNotMatch(value.values[0].message, ENGINE_ERROR);
    return value.tag === "Ok" ? value.values[0].message.content : undefined;
  };
  for (const each of cases)
    assert.ok(await ask(each, [each.body]), `a sample for ${each.args} fails`);
  return {
    samples: cases.map(({ body }) => body),
    words: [...JSON_WORDS, "\n\n", "event: error\n", "data: [DONE]\n\n"],
    async check(input, { sample, random }) {
      const cut = random.below(input.length);
      const whole = await ask(cases[sample], [input]);
      const inPieces = await ask(cases[sample], [input.subarray(0, cut), input.subarray(cut)]);
      if (whole !== undefined && inPieces !== undefined) assert.equal(inPieces, whole);
    },
    async close() {
      await runtime.close();
      server.close().closeAllConnections();
    },
  };
}

/** A model's JSON, read tolerantly, and by `std/json`, which has to agree with `JSON.parse`. */
async function json(_folder, root) {
  const runtime = await createRuntime(QUIET);
  const program = await runtime.compile({
    source: `import std/json (decode, encode)
      func main(text: string) = match decode(text) { Ok(j) => Some(encode(j)), Err(_) => None }`,
  });
  const strictly = (text) => {
    let isFinite = true;
    try {
      const value = JSON.parse(text, (_key, part) => {
        isFinite &&= Math.abs(typeof part === "number" ? part : 0) !== Infinity;
        return part;
      });
      return isFinite ? JSON.stringify(value) : undefined;
    } catch {
      return undefined;
    }
  };
  return {
    samples: [
      ...filesIn(join(root, "examples"), ".json"),
      'Here it is:\n```json\n{"a": [1, 2.5e3, null], "b": "x\\n\\u00e9"}\n```\nAnything else?',
      "{a: 'one', b: True, /* why */ c: [1, 2,], // so\n}",
      '<think>{"no": 1}</think> [{"yes": -0.5}] and {"other": "}"}',
    ],
    words: JSON_WORDS,
    close: () => runtime.close(),
    async check(input) {
      const text = input.toString();
      const reading = runAtOnce(readModelJson(text, new Work(meterWithoutRun(), () => {})));
      if (reading.ok) JSON.parse(reading.json);
      const decoded = await allowing(RunError, () => program.run({ args: [text] }));
      const expected = strictly(text);
      if (!decoded || expected === undefined) return;
      assert.equal(strictly(decoded.value), expected);
      if (reading.ok) assert.equal(strictly(reading.json), expected);
    },
  };
}

async function journal(folder) {
  const runtime = await createRuntime({
    ...QUIET,
    providers: { mine: { generate: async () => ({ text: "Hi" }) } },
  });
  const program = await runtime.compile({
    source: `import std/ai (step, stepWithStream, user)
      import std/par (parMap)
      func main() ! {AI, IO} {
        println("start");
        let first = parMap(2, \\text. step("", [user("a"), user(text)], []), ["b", "c"]);
        (first, stepWithStream("", [user("d")], [], [], \\chunk. println(show(chunk))))
      }`,
  });
  const path = join(folder, "run.jsonl");
  const options = { caps: ["AI", "IO"], ai: { model: "mine/model" }, stdout: ignore };
  await program.run({ ...options, record: path });
  return {
    samples: [readFileSync(path, "utf8")],
    words: JSON_WORDS,
    close: () => runtime.close(),
    async check(input, { random }) {
      writeFileSync(path, input);
      await allowing(RunError, () =>
        program.run({ ...options, [random.pick(["replay", "resume"])]: path }),
      );
    },
  };
}

function rows(folder) {
  const { program } = new Engine({ env: {}, warn: ignore }).compile({
    source: "func main(row: {id: int, name: string, amount: float, paid: Option[bool]}) = row",
  });
  const shape = shapeOf(program.entry());
  const files = [
    ["rows.csv", 'id,name,amount,paid\n1,José,1234.5,true\n2,"Lee, ""Ann""",-0.25,\n'],
    [
      "rows.csv",
      "Report\n\nID;Name;Amount;Paid\n1;A;1.234,50;WAHR\n2;B;-0,25;FALSCH\nTotal;;1.234,25;\n",
    ],
    [
      "rows.jsonl",
      '{"id": 1, "name": "A", "amount": 2.5}\n{"id": 2, "name": "B", "amount": 1, "paid": true}\n',
    ],
    [
      "rows.json",
      '[{"id": 1, "name": "A", "amount": 2.5},\n{"id": 2, "name": "B", "amount": 1}]\n',
    ],
  ];
  return {
    samples: files.map(([, text]) => text),
    words: [...JSON_WORDS, ";", "\t", "sep=;\n", "\r\n"],
    async check(input, { sample }) {
      const path = join(folder, files[sample][0]);
      writeFileSync(path, input);
      const opened = await allowing(BatchError, () => openInput(path, shape, {}, ignore));
      if (!opened) return;
      const readings = [];
      for await (const read of opened.rows()) readings.push(read());
      assert.equal(readings.length, opened.count);
    },
  };
}

export const TARGETS = { source, manifest, stream, json, journal, rows };
