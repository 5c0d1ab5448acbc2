import type * as OpenTelemetry from "@opentelemetry/api";
import type { Meter, Tracer } from "@opentelemetry/api";
import { describeThrown } from "../../support/fault.js";
import type { Warn } from "../../support/host-callbacks.js";
import type { Environment } from "../model/config.js";
import type { CallContent, CallListener } from "../model/events.js";
import { secretHider } from "./attributes.js";
import type { Telemetry, TelemetryOptions } from "./options.js";
import { Instruments, TracedCall } from "./traced-call.js";

const SCOPE = "aifx";

/** Rejects with a `TypeError` if the host has not installed the API. */
export async function openTelemetry(
  { captureContent, tracerProvider, meterProvider }: TelemetryOptions,
  env: Environment,
  warn: Warn,
): Promise<Telemetry> {
  const api = await loadApi();
  const tracer = (tracerProvider ?? api.trace).getTracer(SCOPE) as Tracer;
  let metering: { readonly provider: unknown; readonly instruments: Instruments } | undefined;
  // Unlike a tracer, a meter from before the SDK was registered never records.
  const instruments = (): Instruments => {
    const provider = meterProvider ?? api.metrics.getMeterProvider();
    if (metering?.provider !== provider) {
      metering = { provider, instruments: new Instruments(provider.getMeter(SCOPE) as Meter) };
    }
    return metering.instruments;
  };

  let hasWarned = false;
  /** A call never fails for the sake of its telemetry. */
  const shielded =
    (listener: CallListener): CallListener =>
    (event, content) => {
      try {
        listener(event, content);
      } catch (error) {
        if (!hasWarned) warn(`telemetry is being lost: ${describeThrown(error)}`);
        hasWarned = true;
      }
    };

  return (registry, source) => {
    const calls = new WeakMap<CallContent, TracedCall>();
    const isWarmer = source === "warmer";
    return shielded((event, content) => {
      if (event.type !== "ai.start") return calls.get(content)?.hear(event);
      const setup = {
        api,
        tracer,
        registry,
        instruments: instruments(),
        // The warmer's timer has inherited the context of a request that is long over.
        parent: isWarmer ? api.ROOT_CONTEXT : api.context.active(),
        attributes: isWarmer ? { "aifx.cache_warmer": true } : {},
        hide: captureContent ? secretHider(registry, env) : undefined,
      };
      calls.set(content, new TracedCall(setup, event, content));
    });
  };
}

async function loadApi(): Promise<typeof OpenTelemetry> {
  try {
    return await import("@opentelemetry/api");
  } catch (cause) {
    throw new TypeError("`telemetry` needs a package: run `npm install @opentelemetry/api`", {
      cause,
    });
  }
}
