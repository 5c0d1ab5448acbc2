/** What is reachable: the heap, and the buffers that it owns. */
export function heldBytes() {
  // The second collection takes what the first one's finalizers let go.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
