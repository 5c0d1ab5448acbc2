import type { EnvHttpProxyAgent } from "undici";
import { readVariable, type Environment } from "../config.js";
import { AIError } from "../errors/ai-error.js";

const LOOPBACK =
  /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/;

/** A model on this machine is never reached through a proxy. */
export function isLoopback({ hostname }: URL): boolean {
  return LOOPBACK.test(hostname);
}

/** Each option is given, if only as "", or undici would fall back on the process's variables. */
export function proxyOptions(env: Environment): EnvHttpProxyAgent.Options | undefined {
  const read = (name: string): string | undefined =>
    readVariable(env, name.toLowerCase()) ?? readVariable(env, name);
  const address = (name: string): string => {
    const value = read(name);
    if (value === undefined) return "";
    const url = value.includes("://") ? value : `http://${value}`;
    if (/^https?:/i.test(url) && URL.canParse(url)) return url;
    // The value is not shown, since it may hold a password.
    throw new AIError("ProtocolError", `the variable ${name} is not an http or https URL`);
  };
  const httpProxy = address("HTTP_PROXY");
  const httpsProxy = address("HTTPS_PROXY");
  if (!httpProxy && !httpsProxy) return undefined;
  // Plain HTTP is forwarded, not tunnelled: many proxies allow CONNECT only to port 443.
  return { httpProxy, httpsProxy, noProxy: read("NO_PROXY") ?? "", proxyTunnel: false };
}
