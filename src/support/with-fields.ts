/**
 * `{ ...base, ...more }`, for code that runs at every call. On Node 20, an object literal that begins
 * with a spread and adds a field gets a hidden class of its own each time. It takes ten times as long
 * to make, and every function that reads it misses its inline caches.
 */
export function withFields<Base extends object | undefined, const More extends object>(
  base: Base,
  more: More,
): Omit<NonNullable<Base>, keyof More> & More {
  return Object.assign({}, base, more);
}
