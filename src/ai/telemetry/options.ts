import type { Registry } from "../catalogue/registry.js";
import type { CallListener } from "../model/events.js";

export interface TelemetryOptions {
  /** Puts prompts, replies and providers' error messages in spans. Default: false. */
  readonly captureContent?: boolean;
  /** OpenTelemetry's. Default: those that are registered globally. */
  readonly tracerProvider?: { getTracer(name: string): unknown };
  readonly meterProvider?: { getMeter(name: string): unknown };
}

/** Gives a listener for the calls under one configuration: those of runs, or the cache warmer's. */
export type Telemetry = (registry: Registry, source: "run" | "warmer") => CallListener;
