import { asArray, asObject, type JsonObject } from "../../../data/json/read.js";
import type { Request } from "../../request.js";
import type { CodecContext } from "../codec.js";
import { offeredTools } from "../offered-tools.js";
import type { Block } from "./messages.js";

/** An MCP server is given as a server-side tool of the type `url`, in the form of `mcp_servers`. */
export function encodeTools(request: Request): { tools: Block[]; mcpServers: JsonObject[] } {
  const { serverTools = [] } = request;
  const mcpServers = [
    ...serverTools.filter(({ type }) => type === "url"),
    ...asArray(request.providerOptions?.mcp_servers).map(asObject),
  ];
  const builtIn = serverTools.filter(({ type }) => type !== "url").map((tool) => ({ ...tool }));
  const toolsets = mcpServers
    .filter(({ name }) => !builtIn.some((tool) => tool.mcp_server_name === name))
    .map(({ name }) => ({ type: "mcp_toolset", mcp_server_name: name }));
  const own = offeredTools(request).map(({ name, description, parameters }) => ({
    name,
    description,
    input_schema: { type: "object", ...asObject(parameters) },
  }));
  return { tools: [...builtIn, ...toolsets, ...own], mcpServers };
}

export function encodeToolChoice(
  { toolChoice }: Request,
  { model, quirks, warn }: CodecContext,
): JsonObject | undefined {
  if (toolChoice === undefined) return undefined;
  if (toolChoice === "auto" || toolChoice === "none") return { type: toolChoice };
  if (toolChoice !== "required" && "among" in toolChoice) return { type: "auto" };
  if (quirks.forced_tool_choice === false) {
    warn(`${model} cannot be made to call a tool, so the tool choice is \`auto\``);
    return { type: "auto" };
  }
  return toolChoice === "required" ? { type: "any" } : { type: "tool", name: toolChoice.name };
}
