/** What a failure says about its provider, about other models, and about the bill. */
import type { AIError } from "../errors/ai-error.js";

const NEVER_CONNECTED =
  /\b(econnrefused|enotfound|eai_again|e(host|net)unreach)\b|connection refused|connect timeout|certificate/i;

/** Not so when the request itself is at fault, or the script is to judge the reply. */
export function anotherMayAvoid(error: AIError): boolean {
  if (error.code === "SchemaValidation") return false;
  return error.code !== "ProtocolError" || isUnintelligible(error);
}

/** Whether the provider's next call is likely to fail too, whatever it asks. */
export function blamesProvider(error: AIError): boolean {
  const { retryable, code } = error;
  if (code === "AuthFailed" || code === "BudgetExhausted") return error.status > 0;
  return retryable || (code === "ProtocolError" && isUnintelligible(error));
}

/** Whether the provider may have set to work, and so may charge, though no reply was had. */
export function mayBeBilled({ code, status, message }: AIError): boolean {
  if (status >= 400) return code === "Timeout" && status !== 408;
  if (status > 0) return status < 300;
  return (code === "Timeout" || code === "ConnectionFailed") && !NEVER_CONNECTED.test(message);
}

/** Such as a proxy's page in place of a reply, a redirect, or nothing at the endpoint. */
function isUnintelligible({ status }: AIError): boolean {
  return status > 0 && (status < 400 || status >= 500 || [404, 405, 410].includes(status));
}
