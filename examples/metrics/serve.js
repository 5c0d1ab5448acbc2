// npm install @opentelemetry/api @opentelemetry/sdk-metrics @opentelemetry/exporter-prometheus
// node examples/metrics/serve.js
// Calls a made-up model every few seconds, and serves the metrics for Prometheus on this machine alone.
import { once } from "node:events";
import { createServer } from "node:http";
import { setInterval } from "node:timers/promises";
import { PrometheusExporter } from "@opentelemetry/exporter-prometheus";
import { MeterProvider } from "@opentelemetry/sdk-metrics";
import { createRuntime } from "aifx";

const exporter = new PrometheusExporter({ preventServerStart: true });
const meterProvider = new MeterProvider({ readers: [exporter] });
const demo = {
  cost: { inputPer1mUsd: 1, outputPer1mUsd: 4 },
  generate: () => ({ text: "Teal.", usage: { inputTokens: 12, outputTokens: 3 } }),
};
const runtime = await createRuntime({ providers: { demo }, telemetry: { meterProvider } });

const program = await runtime.compile({
  source: `
    import std/ai (call)
    export func main() -> string ! {AI} = call("Name a colour.")
  `,
});
const work = () => program.run({ caps: ["AI"], ai: { model: "demo/small" } });
await work();

const server = createServer((request, response) => {
  if (request.url === "/metrics") return exporter.getMetricsRequestHandler(request, response);
  if (request.url !== "/stats") return response.writeHead(404).end();
  response.setHeader("content-type", "application/json").end(JSON.stringify(runtime.stats()));
});
await once(server.listen(Number(process.env.PORT ?? 9464), "127.0.0.1"), "listening");
console.log(`Serving http://127.0.0.1:${server.address().port}/metrics and /stats; Ctrl-C stops.`);

for await (const task of setInterval(5000, work)) await task();
