/** A real Restate server, the load balancer of docs/running/cluster.md, and workers behind it. */
import { spawn, type SpawnOptions } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { networkInterfaces, tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { CLI, ROOT } from "../../helpers/cli.js";

export const INGRESS = "http://127.0.0.1:8080";
export const ADMIN = "http://127.0.0.1:9070";
export const BALANCER_PORT = 9080;
export const WORKER_PORTS = [9081, 9082];

const SERVER = join(
  ROOT,
  `test/tools/restate/node_modules/@restatedev/restate-server-linux-${process.arch}/bin/restate-server`,
);

export function until<Result>(check: () => Result | Promise<Result>) {
  return vi.waitFor(check, { timeout: 120_000, interval: 100 });
}

export function post(url: string, body: unknown, method = "POST") {
  const headers = { "content-type": "application/json", accept: "application/json" };
  return fetch(url, { method, headers, body: JSON.stringify(body) });
}

function start(command: string, args: string[], { cwd, env }: SpawnOptions) {
  const child = spawn(command, args, { cwd, env: { PATH: process.env.PATH, ...env } });
  let log = "";
  child.stdout.on("data", (text) => (log += text));
  child.stderr.on("data", (text) => (log += text));
  const closed = once(child, "close");
  const stop = async (signal: NodeJS.Signals = "SIGKILL") => {
    child.kill(signal);
    return (await closed)[0];
  };
  return { log: () => log, stop, child };
}

export async function startServer() {
  const addresses = Object.values(networkInterfaces()).flat();
  if (addresses.some((address) => !address.internal)) {
    throw new Error("the server must have only loopback: use `bash test/tools/restate/run.sh`");
  }
  const cwd = mkdtempSync(join(tmpdir(), "aifx-restate-"));
  const { privateKey } = generateKeyPairSync("ed25519");
  writeFileSync(join(cwd, "key.pem"), privateKey.export({ type: "pkcs8", format: "pem" }));
  let server = await launchServer(cwd);
  return {
    publicKey: /publickeyv1_\w+/.exec(server.log())[0],
    restart: async () => {
      await server.stop();
      server = await launchServer(cwd);
    },
    stop: async () => {
      await server.stop();
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}

async function launchServer(cwd: string) {
  const env = {
    RESTATE_BIND_IP: "127.0.0.1",
    RESTATE_DISABLE_TELEMETRY: "true",
    DO_NOT_TRACK: "true",
    RESTATE_REQUEST_IDENTITY_PRIVATE_KEY_PEM_FILE: "key.pem",
    RESTATE_DEFAULT_NUM_PARTITIONS: "2",
  };
  const server = start(SERVER, [], { cwd, env });
  await until(async () => {
    expect(server.log()).toContain("publickeyv1_");
    expect((await fetch(`${INGRESS}/restate/health`)).ok).toBe(true);
    await runningInvocations();
  });
  return server;
}

export async function startWorker(cwd: string, flags: string[], env = {}) {
  const worker = start(process.execPath, [CLI, "worker", ...flags], { cwd, env });
  onTestFinished(async () => void (await worker.stop()));
  await until(() => expect(worker.log()).toContain("serving the scripts"));
  return worker;
}

export function startBalancer(cwd: string) {
  const page = readFileSync(join(ROOT, "docs/running/cluster.md"), "utf8");
  writeFileSync(join(cwd, "haproxy.cfg"), /```haproxy\n([^]*?)```/.exec(page)[1]);
  const balancer = start("haproxy", ["-db", "-n", "500", "-f", "haproxy.cfg"], { cwd });
  onTestFinished(async () => void (await balancer.stop()));
}

export function register(port: number) {
  return until(async () => {
    const uri = `http://127.0.0.1:${port}`;
    const response = await post(`${ADMIN}/deployments`, { uri, force: true });
    expect(response.ok, await response.text()).toBe(true);
    // The ingress hears of it a moment later.
    expect((await post(`${INGRESS}/aifx/check`, {})).ok).toBe(true);
  });
}

export async function runningInvocations(): Promise<string[]> {
  const query = "select id from sys_invocation where status != 'completed'";
  const { rows } = await (await post(`${ADMIN}/query`, { query })).json();
  return rows.map(({ id }) => id);
}
