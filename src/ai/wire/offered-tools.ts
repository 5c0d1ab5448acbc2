import type { Request, Tool } from "../request.js";

/** Where a protocol has no way to allow a subset, it is offered by leaving the others out. */
export function offeredTools({ tools = [], toolChoice }: Request): readonly Tool[] {
  if (typeof toolChoice !== "object" || !("among" in toolChoice)) return tools;
  return tools.filter(({ name }) => toolChoice.among.includes(name));
}
