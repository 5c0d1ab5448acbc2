import { variant, type Handlers } from "./operation.js";

export interface EnvOptions {
  readonly args?: readonly string[];
  /** Default: no variables. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The names in `env` that the script may read. Default: none. */
  readonly allowEnv?: readonly string[];
  /** Told, once for each name, when a script goes on as if a withheld variable were not set. */
  readonly warn?: (message: string) => void;
}

export function envHandlers({ args = [], env = {}, allowEnv = [], warn }: EnvOptions): Handlers {
  let warned: Set<string> | undefined;

  const valueOf = (name: string): string | undefined =>
    Object.hasOwn(env, name) ? env[name] : undefined;

  function valueIfAllowed(name: string): string | undefined {
    if (allowEnv.includes(name)) return valueOf(name);
    if (valueOf(name) !== undefined && !warned?.has(name)) {
      (warned ??= new Set()).add(name);
      warn?.(notAllowed(name));
    }
    return undefined;
  }

  return {
    "std/env.getArgs": () => [...args],
    "std/env.getEnv": (_context, name: string) => {
      if (!allowEnv.includes(name)) return variant("Err", variant("NotAllowed", notAllowed(name)));
      const value = valueOf(name);
      return value === undefined
        ? variant("Err", variant("NotFound", `the environment variable ${name} is not set`))
        : variant("Ok", value);
    },
    "std/env.getEnvOr": (_context, name: string, fallback: string) =>
      valueIfAllowed(name) ?? fallback,
    "std/env.hasEnv": (_context, name: string) => valueIfAllowed(name) !== undefined,
  };
}

function notAllowed(name: string): string {
  return (
    `the script may not read the environment variable ${name}; ` +
    `allow it with \`--allow-env ${name}\` (\`allowEnv\` when embedding)`
  );
}
