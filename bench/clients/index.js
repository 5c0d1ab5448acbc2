// Each client's `connect(url)` gives `call(prompt)`, which gives the reply's text, and
// `stream(prompt)`, which hands each piece to a callback and gives the pieces joined.

export const CLIENTS = { aifx: "aifx", "bare undici": "undici", openai: "openai", "AI SDK": "ai" };

/** The same job for each client, by its name. */
export function forEachClient(job) {
  const entries = Object.entries(CLIENTS);
  return Object.fromEntries(entries.map(([name, client]) => [name, { ...job, client }]));
}
