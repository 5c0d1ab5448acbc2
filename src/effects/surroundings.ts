/** The operations of `std/env`, `std/clock` and `std/rand`. */
import { Fault } from "../support/fault.js";
import { MAX_TIMER_MS } from "../support/limits.js";
import { untilAborted } from "./abort.js";
import { LIGHT, REPEATABLE, variant, type OperationFamily, type Variant } from "./operation.js";

export interface EnvSetup {
  readonly argv?: readonly string[];
  /** Default: no variables. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The names in `env` that the script may read. Default: none. */
  readonly allowEnv?: readonly string[];
  readonly warn: (message: string) => void;
}

const DRAWS = 2n ** 64n;
const READS_VARIABLE = { ...LIGHT, reads: "variables" } as const;

export const surroundings: OperationFamily<EnvSetup, Variables> = {
  open: (setup) => new Variables(setup),
  operations: {
    "std/env.getArgs": { ...LIGHT, reads: "argv", handle: ({ setup }) => setup.argv ?? [] },
    "std/env.getEnv": { ...READS_VARIABLE, handle: (env, _, name: string) => env.resultOf(name) },
    "std/env.getEnvOr": {
      ...READS_VARIABLE,
      handle: (env, _, name: string, fallback: string) => env.valueIfAllowed(name) ?? fallback,
    },
    "std/env.hasEnv": {
      ...READS_VARIABLE,
      handle: (env, _, name: string) => env.valueIfAllowed(name) !== undefined,
    },
    "std/clock.now": { ...LIGHT, handle: () => Date.now() },
    "std/clock.sleep": {
      ...REPEATABLE,
      handle: (_, { signal }, ms: number) => (ms > 0 ? sleep(ms, signal) : undefined),
    },
    "std/rand.randInt": { ...LIGHT, handle: (_, __, lo: number, hi: number) => randomInt(lo, hi) },
    "std/rand.randFloat": {
      ...LIGHT,
      handle: (_, __, lo: number, hi: number) => randomFloat(lo, hi),
    },
  },
};

class Variables {
  private readonly warned = new Set<string>();

  constructor(readonly setup: EnvSetup) {}

  resultOf(name: string): Variant {
    if (!this.setup.allowEnv?.includes(name))
      return variant("Err", variant("NotAllowed", notAllowed(name)));
    const value = this.lookUp(name);
    return value === undefined
      ? variant("Err", variant("NotFound", `the environment variable ${name} is not set`))
      : variant("Ok", value);
  }

  /** Warns, once for each name, when a script goes on as if a withheld variable were not set. */
  valueIfAllowed(name: string): string | undefined {
    const value = this.lookUp(name);
    if (this.setup.allowEnv?.includes(name)) return value;
    if (value !== undefined && !this.warned.has(name)) {
      this.warned.add(name);
      this.setup.warn(notAllowed(name));
    }
    return undefined;
  }

  private lookUp(name: string): string | undefined {
    const { env = {} } = this.setup;
    return Object.hasOwn(env, name) ? env[name] : undefined;
  }
}

function notAllowed(name: string): string {
  return (
    `the script may not read the environment variable ${name}; ` +
    `allow it with \`--allow-env ${name}\` (\`allowEnv\` when embedding)`
  );
}

async function sleep(ms: number, signal: AbortSignal): Promise<void> {
  const start = performance.now();
  let timer: NodeJS.Timeout | undefined;
  try {
    // A timer may also fire a little early.
    for (let left = ms; left > 0; left = ms - (performance.now() - start)) {
      const delay = Math.min(Math.ceil(left), MAX_TIMER_MS);
      await untilAborted(new Promise((wake) => (timer = setTimeout(wake, delay))), signal);
    }
  } finally {
    clearTimeout(timer);
  }
}

function randomInt(lo: number, hi: number): number {
  checkBounds("randInt", lo, hi);
  // The count of values can pass 2^53, though each of them is exact.
  const count = BigInt(hi) - BigInt(lo) + 1n;
  const fairDraws = DRAWS - (DRAWS % count);
  for (;;) {
    const drawn = draw();
    if (drawn < fairDraws) return Number(BigInt(lo) + (drawn % count));
  }
}

function randomFloat(lo: number, hi: number): number {
  checkBounds("randFloat", lo, hi);
  if (lo === hi) return lo;
  for (;;) {
    const share = Number(draw() >> 11n) / 2 ** 53;
    // `hi - lo` could overflow, and rounding can land on `hi`.
    const value = lo * (1 - share) + hi * share;
    if (value >= lo && value < hi) return value;
  }
}

function checkBounds(name: string, lo: number, hi: number): void {
  if (Number.isFinite(lo) && Number.isFinite(hi) && lo <= hi) return;
  const message = `\`${name}\` needs finite bounds with the lower one first, but got ${lo} and ${hi}`;
  throw new Fault("ScriptError", message);
}

function draw(): bigint {
  return crypto.getRandomValues(new BigUint64Array(1))[0]!;
}
