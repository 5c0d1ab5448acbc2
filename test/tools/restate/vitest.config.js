import { defineConfig } from "vitest/config";

export default defineConfig({
  // The tests have a network to themselves, and use fixed ports in it.
  test: { fileParallelism: false, testTimeout: 240_000, hookTimeout: 240_000 },
});
