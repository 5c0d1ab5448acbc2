const PLAIN_KEY = /^[\p{L}_][\p{L}\p{N}_]*$/u;

/** A place in a JSON value, such as `$.lines[0]["unit price"]`. */
export function jsonPath(steps: readonly (string | number)[]): string {
  const written = steps.map((step) =>
    typeof step === "string" && PLAIN_KEY.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
  );
  return `$${written.join("")}`;
}
