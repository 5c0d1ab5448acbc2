const RETRYABLE = {
  RateLimit: true,
  Timeout: true,
  ConnectionFailed: true,
  Internal: true,
  AuthFailed: false,
  BudgetExhausted: false,
  ContextLength: false,
  SchemaValidation: false,
  ToolsNotSupported: false,
  CapabilityNotSupported: false,
  ModelNotFound: false,
  ProviderNotFound: false,
  ModelNotAllowed: false,
  ProtocolError: false,
} as const;

export type AIErrorCode = keyof typeof RETRYABLE;

/** Every code, by its own name: `AIErrorCode.RateLimit` is `"RateLimit"`. */
export const AIErrorCode = Object.freeze(
  Object.fromEntries(Object.keys(RETRYABLE).map((code) => [code, code])),
) as { readonly [Code in AIErrorCode]: Code };

export function isErrorCode(code: unknown): code is AIErrorCode {
  return typeof code === "string" && Object.hasOwn(RETRYABLE, code);
}

/** Whether the same call may succeed later. True for a code that it doesn't know. */
export function isRetryable(code: string): boolean {
  return !isErrorCode(code) || RETRYABLE[code];
}

interface AIErrorDetails {
  readonly provider?: string;
  readonly status?: number;
  readonly retry_after_ms?: number;
  readonly raw?: string;
}

/** A failed model call. Its fields are those of the script's `AIError` record. */
export class AIError extends Error {
  override readonly name = "AIError";
  readonly retryable: boolean;
  /** Empty when the call got as far as no provider. */
  readonly provider: string;
  /** The HTTP status, or 0. */
  readonly status: number;
  /** How long the provider asked us to wait, or 0. */
  readonly retry_after_ms: number;
  /** What the provider sent, with secrets hidden. */
  readonly raw: string;

  constructor(
    readonly code: AIErrorCode,
    message: string,
    details: AIErrorDetails = {},
  ) {
    super(message);
    this.retryable = isRetryable(code);
    this.provider = details.provider ?? "";
    this.status = wholeNumber(details.status);
    this.retry_after_ms = wholeNumber(details.retry_after_ms);
    this.raw = details.raw ?? "";
  }

  toJSON(): Required<AIErrorDetails> & { code: AIErrorCode; message: string; retryable: boolean } {
    const { code, message, retryable, provider, status, retry_after_ms, raw } = this;
    return { code, message, retryable, provider, status, retry_after_ms, raw };
  }
}

export function amend(error: AIError, changes: AIErrorDetails & { message?: string }): AIError {
  return new AIError(error.code, changes.message ?? error.message, {
    ...error.toJSON(),
    ...changes,
  });
}

function wholeNumber(value = 0): number {
  return value > 0 ? Math.min(Math.ceil(value), Number.MAX_SAFE_INTEGER) : 0;
}
