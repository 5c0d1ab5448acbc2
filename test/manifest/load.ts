import { join } from "node:path";
import { loadManifest } from "../../src/manifest/index.js";
import { renderDiagnostic } from "../../src/support/diagnostic.js";
import { temporaryFolder } from "../helpers/temporary-folder.js";

/** Loads `aifx.toml` from among these files. `shown` is what the user reads. */
export async function load(text: string | Uint8Array, files = {}) {
  const folder = temporaryFolder({ "aifx.toml": text, ...files });
  const { manifest, diagnostics } = await loadManifest(join(folder, "aifx.toml"));
  const shown = diagnostics.map((each) => renderDiagnostic(each)).join("\n\n");
  const places = diagnostics.map(
    ({ code, span }) => `${span.source.position(span.start).line} ${code}`,
  );
  return { folder, manifest, diagnostics, places, shown: shown.replaceAll(`${folder}/`, "") };
}

/** A valid block, whose lines `changes` replace, add to or, with `undefined`, remove. */
export function provider(name: string, changes: Record<string, string | undefined> = {}) {
  const keys = {
    schema_version: "1",
    name: `"${name}"`,
    endpoint: '"http://localhost:8000/v1"',
    request_shape: '"openai_chat"',
    auth: '{ type = "none" }',
    ...changes,
  };
  const lines = Object.entries(keys).map(([key, value]) => (value ? `${key} = ${value}\n` : ""));
  return `[[ai_provider]]\n${lines.join("")}`;
}
