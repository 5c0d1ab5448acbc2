export const MEGABYTE = 1024 * 1024;

export const MAX_SOURCE_BYTES = 8 * MEGABYTE;
export const MAX_MANIFEST_BYTES = MEGABYTE;
export const MAX_SOURCE_NESTING = 500;
export const MAX_JSON_NESTING = 1_000;
export const MAX_CALL_DEPTH = 1_000_000;
export const MAX_PROVIDER_REPLY_BYTES = 64 * MEGABYTE;
/** The parts, tool calls and so on in one reply, or the entries of one list of models or tools. */
export const MAX_REPLY_ITEMS = 20_000;
export const MAX_NET_REPLY_BYTES = 16 * MEGABYTE;

/** How long scripts work before the event loop has a turn. */
export const TURN_MS = 10;
/** A longer timer would fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export const DEFAULT_CLI_MEMORY_MB = 1024;
export const DEFAULT_EMBEDDED_MEMORY_MB = 256;
export const DEFAULT_MODEL_CALL_TIMEOUT_MS = 600_000;
