import { asArray, asObject, type JsonObject } from "../../../data/json/read.js";
import { isHeaderValue } from "../../../support/http-header.js";
import type { ProviderConfig } from "../../config.js";
import { AIError } from "../../errors/ai-error.js";

/** The older of the live versions: gateways know it, and only it takes samplers. */
const USUAL_VERSION = "2023-06-01";

const BETAS_BY_TOOL_TYPE = new Map<unknown, string>([
  ["mcp_toolset", "mcp-client-2025-11-20"],
  ["advisor_20260301", "advisor-tool-2026-03-01"],
  ["code_execution_20250522", "code-execution-2025-05-22"],
]);

/** The version that a provider's own header names, or else ours. */
export function versionOf({ authHeaders = {} }: ProviderConfig): string {
  const own = Object.entries(authHeaders).find(([name]) => /^anthropic-version$/i.test(name));
  return own?.[1].trim() ?? USUAL_VERSION;
}

/** Features on trial are refused unless a header names them. `betas` are those the caller named. */
export function headersFor(body: JsonObject, betas: unknown): Record<string, string> {
  const named = [betas ?? []].flat();
  if (!named.every((beta): beta is string => typeof beta === "string" && isHeaderValue(beta))) {
    throw new AIError("ProtocolError", "the provider option `betas` must be a list of names");
  }
  const undated = (beta: string): string => beta.replace(/-[\d-]+$/, "");
  const implied = asArray(body.tools)
    .flatMap((tool) => BETAS_BY_TOOL_TYPE.get(asObject(tool).type) ?? [])
    .filter((beta) => !named.map(undated).includes(undated(beta)));
  const list = [...new Set([...named, ...implied])].join(",");
  return { "anthropic-version": USUAL_VERSION, ...(list !== "" && { "anthropic-beta": list }) };
}
