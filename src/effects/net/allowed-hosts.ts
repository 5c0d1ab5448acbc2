interface AllowedHost {
  /** As `URL` spells it, so that case, IDNA and address notation make no difference. */
  readonly hostname: string;
  readonly port: number | undefined;
}

const HOST_AND_PORT = /^(\[[\da-f:.]+\]|[^\s:/\\?#@*,[\]]+)(?::(\d{1,5}))?$/i;
const BARE_IPV6 = /^[\da-f.]*:[\da-f.]*:[\da-f:.]*$/i;
const MAX_PORT = 65_535;

/** Why `entry` can't go in the list of allowed hosts, if it can't. */
export function allowedHostProblem(entry: string): string | undefined {
  if (parseEntry(entry)) return undefined;
  return (
    `${JSON.stringify(entry)} is not a host: write \`api.example.com\` or \`localhost:8080\`, ` +
    "with no scheme, path or wildcard"
  );
}

/** A host is allowed by its own name only: not by its parent domain's, nor by its address. */
export function isAllowed(url: URL, entries: readonly string[]): boolean {
  const port = Number(url.port || (url.protocol === "https:" ? 443 : 80));
  return entries
    .map(parseEntry)
    .some((host) => host?.hostname === url.hostname && (host.port ?? port) === port);
}

function parseEntry(entry: string): AllowedHost | undefined {
  const [, host, port] = HOST_AND_PORT.exec(BARE_IPV6.test(entry) ? `[${entry}]` : entry) ?? [];
  if (host === undefined || !URL.canParse(`http://${host}`) || Number(port) > MAX_PORT) {
    return undefined;
  }
  return {
    hostname: new URL(`http://${host}`).hostname,
    port: port === undefined ? undefined : Number(port),
  };
}
