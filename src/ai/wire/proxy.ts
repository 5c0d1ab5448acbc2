import { readVariable, type Environment } from "../config.js";
import { AIError } from "../errors/ai-error.js";

const LOOPBACK =
  /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/;

export function isLoopback(hostname: string): boolean {
  return LOOPBACK.test(hostname);
}

/** The proxy that the usual variables choose for a URL. A model on this machine never has one. */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const read = (name: string): string | undefined =>
    readVariable(env, name.toLowerCase()) ?? readVariable(env, name);
  if (isLoopback(url.hostname) || isExempt(url, read("NO_PROXY") ?? "")) return undefined;

  const names = [...(url.protocol === "https:" ? ["HTTPS_PROXY"] : []), "HTTP_PROXY"];
  const name = names.find((each) => read(each) !== undefined);
  if (name === undefined) return undefined;
  const value = read(name)!;
  const address = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return address;
  // The value is not shown, since it may hold a password.
  throw new AIError("ProtocolError", `the variable ${name} is not an http or https URL`);
}

/** An entry is `*`, or a host with its subdomains, on any port unless it names one. */
function isExempt({ hostname, port, protocol }: URL, list: string): boolean {
  const withPort = `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
  const entries = list
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  return entries.some((entry) => {
    const suffix = `.${entry.replace(/^\*?\./, "")}`;
    return entry === "*" || [hostname, withPort].some((host) => `.${host}`.endsWith(suffix));
  });
}
