type Require = (id: string) => unknown;

/** Each takes milliseconds to load, and a typical run uses none of them. */
const SLOW_TO_LOAD = new Set([
  "node:child_process",
  "node:crypto",
  "node:fs/promises",
  "node:os",
  "node:tty",
  "node:v8",
  "node:worker_threads",
]);

/** A `require` that loads those modules only when one of their exports is first read. */
export function requireOnUse(require: Require): Require {
  // `require` also readies a built-in module for `import`, which takes longer than loading it.
  const get: Require = (id) => process.getBuiltinModule(id) ?? require(id);
  return (id) => {
    if (!SLOW_TO_LOAD.has(id)) return get(id);
    let loaded: object | undefined;
    const load = (): object => (loaded ??= get(id) as object);
    const traps: ProxyHandler<object> = {
      get: (_, name): unknown => Reflect.get(load(), name),
      has: (_, name) => name in load(),
      ownKeys: () => Reflect.ownKeys(load()),
      getOwnPropertyDescriptor(_, name) {
        const descriptor = Reflect.getOwnPropertyDescriptor(load(), name);
        return descriptor && { ...descriptor, configurable: true };
      },
    };
    return new Proxy({}, traps);
  };
}
