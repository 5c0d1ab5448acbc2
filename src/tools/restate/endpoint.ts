/** A worker's HTTP/2 server, which Restate calls. The SDK is loaded here and nowhere else. */
import { once } from "node:events";
import { createServer, type ServerHttp2Session } from "node:http2";
import type { AddressInfo } from "node:net";
import type * as Restate from "@restatedev/restate-sdk";
import { describeThrown, Fault, systemErrorCode } from "../../support/fault.js";
import { SERVICE } from "./protocol.js";
import { HandOver, type RowService } from "./row-service.js";

interface EndpointOptions {
  readonly service: RowService;
  readonly host: string;
  readonly port: number;
  /** With any, only requests that one of them has signed are served. */
  readonly identityKeys: readonly string[];
  readonly stallMs: number;
  readonly warn: (message: string) => void;
}

interface Endpoint {
  readonly address: AddressInfo;
  /** Takes no more rows, and waits for those that it has until `deadline` aborts. */
  close(deadline: AbortSignal): Promise<void>;
}

const SDK = "@restatedev/restate-sdk";
/** How long a batch that was stopped can still collect its rows' answers. */
const ANSWER_RETENTION = { days: 7 };
/** Rows wait for a worker however long it takes. `RowService` counts the attempts that reach one. */
const ROW_RETRIES = { initialInterval: 100, maxInterval: 2_000, maxAttempts: 100_000_000 };
/** A batch is told soon that no worker is there. */
const CHECK_RETRIES = { initialInterval: 100, maxAttempts: 6, onMaxAttempts: "kill" } as const;

const LISTEN_PROBLEMS: ReadonlyMap<string | undefined, string> = new Map([
  ["EADDRINUSE", "the port is in use; choose another with `--port`"],
  ["EADDRNOTAVAIL", "this machine has no such address"],
  ["EACCES", "permission denied"],
]);

/** Throws a `HostError` fault. */
export async function openEndpoint(options: EndpointOptions): Promise<Endpoint> {
  const { host, port } = options;
  const server = createServer(handlerOf(await loadSdk(), options));
  const sessions = new Set<ServerHttp2Session>();
  server.on("session", (session) => {
    sessions.add(session);
    session.once("close", () => sessions.delete(session));
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const problem = LISTEN_PROBLEMS.get(systemErrorCode(error)) ?? describeThrown(error);
    throw new Fault("HostError", `cannot listen on port ${port} of ${host}: ${problem}`);
  }

  const close = async (deadline: AbortSignal): Promise<void> => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const session of sessions) session.close();
    await Promise.race([closed, once(deadline, "abort")]);
    for (const session of sessions) session.destroy();
  };
  return { address: server.address() as AddressInfo, close };
}

function handlerOf(
  sdk: typeof Restate,
  { service, identityKeys, stallMs, warn }: EndpointOptions,
): ReturnType<typeof Restate.createEndpointHandler> {
  const definition = sdk.service({
    name: SERVICE,
    handlers: {
      check: sdk.createServiceHandler(
        { retryPolicy: CHECK_RETRIES },
        (_: Restate.Context, data: unknown) => Promise.resolve(service.check(data)),
      ),
      row: sdk.createServiceHandler(
        { retryPolicy: ROW_RETRIES, onJournalMismatchErrors: "fail" },
        (context: Restate.Context, data: unknown) => service.row(context, data),
      ),
    },
    options: {
      inactivityTimeout: stallMs,
      abortTimeout: stallMs,
      idempotencyRetention: ANSWER_RETENTION,
      // Prompts and replies are kept no longer than the row needs them, as in a local batch.
      journalRetention: 0,
    },
  });

  let isServing = false;
  const logger: Restate.LoggerTransport = ({ level }, ...parts: unknown[]) => {
    if (!isServing || !["warn", "error"].includes(level)) return;
    if (parts.some((part) => part instanceof HandOver)) return;
    const words = parts.map((part) => (part instanceof Error ? part.message : String(part)));
    warn(words.map((text) => text.split("\n")[0]).join(" "));
  };
  try {
    return sdk.createEndpointHandler({
      services: [definition],
      identityKeys: [...identityKeys],
      logger,
    });
  } catch (error) {
    if (identityKeys.length === 0) throw error;
    throw new Fault("HostError", "`--identity-key` is not a public key as Restate's log shows it");
  } finally {
    isServing = true;
  }
}

async function loadSdk(): Promise<typeof Restate> {
  // The SDK needs it, and Node 20 lacks it. Only `aifx worker` gets here, so no host is changed.
  (Promise as { withResolvers?: unknown }).withResolvers ??= withResolvers;
  try {
    return await import("@restatedev/restate-sdk");
  } catch (error) {
    if (systemErrorCode(error) !== "MODULE_NOT_FOUND") throw error;
    const message = `a worker needs a package: run \`npm install ${SDK}\` beside aifx`;
    throw new Fault("HostError", message);
  }
}

function withResolvers(): object {
  let settlers = {};
  const promise = new Promise((resolve, reject) => (settlers = { resolve, reject }));
  return { promise, ...settlers };
}
