const OWN_PORT = "11434";
const BIND_ADDRESSES = new Map([
  ["", "127.0.0.1"],
  ["0.0.0.0", "127.0.0.1"],
  ["[::]", "[::1]"],
]);

/** The base URL that a value of `OLLAMA_HOST` means. The server reads it too, as where to listen. */
export function ollamaBase(value = ""): string {
  const text = value.replace(/^["']+|["']+$/g, "").trim();
  if (text === "ollama.com") return "https://ollama.com";
  const [, scheme, user = "", authority = "", path = ""] =
    /^(?:(\w+):\/\/)?([^/]*@)?([^/]*)(.*)$/s.exec(text)!;
  const isBareIPv6 = !authority.startsWith("[") && authority.split(":").length > 2;
  const [, host = "", port] = /^(.*?)(?::(\d*))?$/s.exec(
    isBareIPv6 ? `[${authority}]` : authority,
  )!;
  // With a scheme, the usual port is the scheme's own.
  const chosenPort = port || (scheme ? "" : OWN_PORT);
  const address = (BIND_ADDRESSES.get(host) ?? host) + (chosenPort && `:${chosenPort}`);
  return `${scheme ?? "http"}://${user}${address}${path.replace(/\/+$/, "")}`;
}
