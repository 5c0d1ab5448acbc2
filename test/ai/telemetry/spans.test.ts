import { mkdirSync, cpSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { context, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-node";
import { expect, onTestFinished, test, vi } from "vitest";
import { AIError, type RuntimeOptions } from "../../../src/index.js";
import { askingRuntime, declared } from "../../helpers/asking.js";
import { node, ROOT } from "../../helpers/cli.js";
import { chatReply, serve } from "../../helpers/server.js";
import { temporaryFolder } from "../../helpers/temporary-folder.js";

class Reader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

async function traced(options: RuntimeOptions, captureContent = false) {
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new NodeTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(exporter)],
  });
  tracerProvider.register();
  onTestFinished(() => [trace, context, propagation].forEach((api) => api.disable()));
  const reader = new Reader();
  const meterProvider = new MeterProvider({ readers: [reader] });
  const points = async (name: string) =>
    (await reader.collect()).resourceMetrics.scopeMetrics
      .flatMap(({ metrics }) => metrics)
      .find(({ descriptor }) => descriptor.name === name)?.dataPoints;
  const runtime = await askingRuntime({ telemetry: { meterProvider, captureContent }, ...options });
  const spans = async () => (await tracerProvider.forceFlush(), exporter.getFinishedSpans());
  return { ...runtime, spans, points };
}

const KEY = "a-key-that-must-not-leak";
const keyed = (url: string): RuntimeOptions => ({
  env: { P_KEY: KEY },
  manifest: {
    ai_provider: [
      declared("p", url, {
        auth: { type: "query-param", name: "key", env: "P_KEY" },
        cost: { input_per_1m_usd: 1, output_per_1m_usd: 2 },
      }),
    ],
  },
});

test("a call with a retry is one client span, and is measured", async () => {
  const busy = { status: 429, headers: { "retry-after-ms": "1" }, json: { error: "slow down" } };
  const answer = { ...(chatReply("Paris").json as object), model: "m-2026", id: "reply-1" };
  const server = await serve(busy, { json: answer });
  const { ask, spans, points } = await traced(keyed(server.url));
  await ask("p/m", { ai: { temperature: 0, maxTokens: 50 } });

  const [span, ...others] = await spans();
  const target = {
    "gen_ai.operation.name": "chat",
    "gen_ai.provider.name": "p",
    "gen_ai.request.model": "m",
    "server.address": "127.0.0.1",
    "server.port": server.port,
  };
  expect([span.name, span.kind, span.status.code, others]).toEqual([
    "chat m",
    SpanKind.CLIENT,
    SpanStatusCode.UNSET,
    [],
  ]);
  expect(span.attributes).toEqual({
    ...target,
    "gen_ai.output.type": "text",
    "gen_ai.request.temperature": 0,
    "gen_ai.request.max_tokens": 50,
    "gen_ai.response.id": "reply-1",
    "gen_ai.response.model": "m-2026",
    "gen_ai.response.finish_reasons": ["stop"],
    "gen_ai.usage.input_tokens": 10,
    "gen_ai.usage.output_tokens": 5,
    "aifx.call.id": 1,
    "aifx.cost_usd": 0.00002,
    "aifx.mode": "fixed",
    "aifx.request.name": "p/m",
  });
  expect(span.events).toMatchObject([
    { name: "aifx.retry", attributes: { "error.type": "RateLimit" } },
  ]);
  for (const name of ["gen_ai.client.inference.duration", "gen_ai.client.operation.duration"]) {
    expect(await points(name)).toMatchObject([{ attributes: target, value: { count: 1 } }]);
  }
  expect(await points("gen_ai.client.inference.usage.input_tokens")).toMatchObject([{ value: 10 }]);
  expect(await points("gen_ai.client.token.usage")).toMatchObject([
    { attributes: { "gen_ai.token.type": "input" }, value: { sum: 10 } },
    { attributes: { "gen_ai.token.type": "output" }, value: { sum: 5 } },
  ]);
  expect(await points("aifx.cost")).toMatchObject([{ value: 0.00002 }]);
  expect(await points("aifx.retries")).toMatchObject([{ value: 1 }]);
});

test("each call is a child of the span that was active where its run began", async () => {
  const server = await serve(chatReply("hi"));
  const { runtime, spans } = await traced(keyed(server.url));
  const program = await runtime.compile({
    source: `
      import std/ai (call)
      import std/par (parMap)
      func main() ! {AI} = parMap(2, \\x. call(call(x)), ["a", "b", "c"])`,
  });
  const request = (model: string) =>
    trace.getTracer("host").startActiveSpan(model, async (span) => {
      await program.run({ caps: ["AI"], ai: { model: `p/${model}` } });
      span.end();
    });
  await Promise.all([request("one"), request("two")]);
  const all = await spans();
  for (const model of ["one", "two"]) {
    const parent = all.find(({ name }) => name === model)!.spanContext().spanId;
    const calls = all.filter(({ name }) => name === `chat ${model}`);
    expect(calls.map((span) => span.parentSpanContext?.spanId)).toEqual(Array(6).fill(parent));
  }
});

test("no prompt, reply or quoting error is recorded unless asked for, and never a key", async () => {
  const refusal = { status: 400, json: { error: { message: `cannot read "Hello" with ${KEY}` } } };
  const record = async (captureContent: boolean) => {
    const server = await serve(
      chatReply("Paris", [{ name: "find", arguments: { id: 7 } }]),
      refusal,
    );
    const { ask, spans } = await traced(keyed(server.url), captureContent);
    await ask("p/m", { ai: { system: `Guard ${KEY}` } });
    await ask("p/m");
    await ask("Hello there");
    const all = await spans();
    trace.disable();
    return all.map(({ name, attributes, events, status }) => ({
      name,
      attributes,
      events,
      status,
    }));
  };
  const plain = await record(false);
  expect(JSON.stringify(plain)).not.toMatch(/Hello|Paris|Guard|must-not-leak/);
  expect(plain).toMatchObject([
    { events: [{ name: "aifx.tool_use", attributes: { "gen_ai.tool.name": "find" } }] },
    { status: { code: SpanStatusCode.ERROR }, attributes: { "error.type": "ProtocolError" } },
    { name: "chat", attributes: { "error.type": "ProviderNotFound" } },
  ]);

  const full = await record(true);
  expect(JSON.stringify(full)).not.toContain(KEY);
  expect(JSON.parse(full[0].attributes["gen_ai.input.messages"] as string)).toEqual([
    { role: "system", parts: [{ type: "text", content: "Guard [hidden]" }] },
    { role: "user", parts: [{ type: "text", content: "Hello" }] },
  ]);
  expect(JSON.parse(full[0].attributes["gen_ai.output.messages"] as string)).toEqual([
    {
      role: "assistant",
      finish_reason: "tool_call",
      parts: [
        { type: "text", content: "Paris" },
        { type: "tool_call", id: "call_1", name: "find", arguments: { id: 7 } },
      ],
    },
  ]);
  expect(full[1].status.message).toContain("cannot read");
});

test("a stream's chunks are timed", async () => {
  const { runtime, spans, points } = await traced({});
  const program = await runtime.compile({
    source: `import std/ai (generateStream, user)
      func main() ! {AI} = generateStream({model: "stub", messages: [user("a")]}, \\chunk. ())`,
  });
  await program.run({ caps: ["AI"] });
  expect((await spans())[0].attributes).toMatchObject({
    "gen_ai.request.stream": true,
    "gen_ai.response.time_to_first_chunk": expect.any(Number),
  });
  for (const area of ["gen_ai.client.operation", "gen_ai.client.inference"]) {
    expect(await points(`${area}.time_to_first_chunk`)).toMatchObject([{ value: { count: 1 } }]);
    expect(await points(`${area}.time_per_output_chunk`)).toMatchObject([{ value: { count: 12 } }]);
  }
  expect(runtime.stats().total.firstChunkMs?.count).toBe(1);
});

test("spending that is not known is counted as such, and never as zero", async () => {
  const generate = () => ({ text: "Hello", usage: { inputTokens: 9 } });
  const { runtime, spans, points } = await traced({
    providers: { a: { cost: { outputPer1mUsd: 1 }, generate } },
  });
  const program = await runtime.compile({
    source: `import std/ai (call)\nfunc main() ! {AI} = call("a")`,
  });
  await program.run({ caps: ["AI"], ai: { model: "a/m" } });
  const { attributes } = (await spans())[0];
  expect(attributes).toMatchObject({ "gen_ai.usage.input_tokens": 9, "aifx.usage.partial": true });
  expect(Object.keys(attributes).join()).not.toMatch(/output_tokens|cost_usd/);
  expect(await points("aifx.unpriced")).toMatchObject([{ value: 1 }]);
  expect(await points("aifx.uncounted")).toMatchObject([{ value: 1 }]);
});

test("cached tokens go by the names of the released conventions", async () => {
  const usage = { inputTokens: 9, cacheReadInputTokens: 2, cacheCreationInputTokens: 3 };
  const { runtime, spans } = await traced({
    providers: { a: { generate: () => ({ text: "", usage }) } },
  });
  const program = await runtime.compile({
    source: `import std/ai (call)\nfunc main() ! {AI} = call("a")`,
  });
  await program.run({ caps: ["AI"], ai: { model: "a/m" } });
  expect((await spans())[0].attributes).toMatchObject({
    "gen_ai.usage.cache_read.input_tokens": 2,
    "gen_ai.usage.cache_creation.input_tokens": 3,
  });
});

test("a call that is cut off still ends its span", async () => {
  const server = await serve(() => undefined);
  const { ask, runtime, spans } = await traced(keyed(server.url));
  const asking = expect(ask("p/m")).rejects.toThrow("closed");
  await vi.waitFor(() => expect(server.requests).toHaveLength(1), 30_000);
  expect(runtime.stats().inFlight).toBe(1);
  await runtime.close();
  await asking;
  expect(await spans()).toMatchObject([{ attributes: { "error.type": "Aborted" } }]);
  expect(runtime.stats()).toMatchObject({ inFlight: 0, total: { aborted: 1 } });
});

test("a fallback gives a span to each model", async () => {
  const down = { generate: () => Promise.reject(new AIError("AuthFailed", "no")) };
  const { runtime, spans, points } = await traced({
    providers: { down, up: { generate: () => ({ text: "hi" }) } },
    manifest: { ai_route: [{ name: "any", candidates: ["down/a", "up/b"] }] },
  });
  const program = await runtime.compile({
    source: `import std/ai (call)\nfunc main() ! {AI[mode=routeable]} = call("a")`,
  });
  await program.run({ caps: ["AI"], ai: { model: "route/any" } });
  expect(await spans()).toMatchObject([
    {
      name: "chat a",
      attributes: { "error.type": "AuthFailed", "aifx.request.name": "route/any" },
    },
    { name: "chat b", attributes: { "gen_ai.provider.name": "up", "aifx.fallbacks": 1 } },
  ]);
  expect(await points("aifx.fallbacks")).toMatchObject([
    { value: 1, attributes: { "gen_ai.provider.name": "down" } },
  ]);
  expect(runtime.stats()).toMatchObject({
    total: { calls: 1, succeeded: 1, fallbacks: 1, usage: { calls: 2 } },
    models: [
      { provider: "down", failed: 1, errors: { AuthFailed: 1 } },
      { provider: "up", succeeded: 1 },
    ],
  });
});

test("a broken tracer fails no call, and is reported once", async () => {
  const startSpan = () => {
    throw new Error("broken");
  };
  const tracerProvider = { getTracer: () => ({ startSpan }) };
  const { ask, warnings } = await askingRuntime({ telemetry: { tracerProvider } });
  expect([await ask("stub"), await ask("stub")]).toEqual(
    Array(2).fill(expect.stringContaining("scripted")),
  );
  expect(warnings.filter((each) => !each.includes("stub"))).toEqual([
    "telemetry is being lost: broken",
  ]);
});

test("without the package, calls work, and asking for telemetry says what to install", async () => {
  const cwd = temporaryFolder({
    "package.json": `{"type": "module"}`,
    "main.js": `
      import { createRuntime } from "./dist/index.js";
      const runtime = await createRuntime({ env: {}, onWarning() {} });
      const program = await runtime.compile({ source: 'import std/ai (call)\\nfunc main() ! {AI} = call("a")' });
      await program.run({ caps: ["AI"], ai: { model: "stub" } });
      console.log(runtime.stats().total.succeeded);
      await createRuntime({ telemetry: true }).catch((error) => console.log(error.message));`,
  });
  for (const name of ["dist", "stdlib"])
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  mkdirSync(join(cwd, "node_modules"));
  for (const name of readdirSync(join(ROOT, "node_modules"))) {
    if (name === "@opentelemetry" || name.startsWith(".")) continue;
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name), "junction");
  }
  expect(await node(["main.js"], { cwd })).toEqual({
    code: 0,
    stdout: "1\n`telemetry` needs a package: run `npm install @opentelemetry/api`\n",
    stderr: "",
  });
});

test("the example serves metrics to Prometheus", async () => {
  let scraped!: Promise<string>;
  await node(["examples/metrics/serve.js"], {
    env: { PORT: "0" },
    onStart(child) {
      onTestFinished(() => void child.kill());
      child.stdout.once("data", (line: string) => {
        scraped = fetch(/http:\/\/127\.0\.0\.1:\d+\/metrics/.exec(line)![0])
          .then((response) => response.text())
          .finally(() => child.kill());
      });
    },
  });
  const text = await scraped;
  expect(text).toMatch(
    /^gen_ai_client_inference_duration_count\{.*gen_ai_provider_name="demo".*\} [1-9]/m,
  );
  expect(text).toMatch(/^gen_ai_client_inference_usage_output_tokens_total\{.*\} [1-9]/m);
});
