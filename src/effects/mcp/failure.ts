/** Something that a server did or failed to do. Its message completes "the MCP server `x` …". */
export class McpFailure extends Error {}

/** The server has forgotten the session, so it did not act on the request. */
export class SessionExpired extends McpFailure {}
