/**
 * Keeps other processes from writing a file. Whoever wants it puts a claim into the folder
 * `FILE.lock`, and has the lock if no other claim there is a living process's. So taking over from
 * a killed holder needs no waiting, and can't give the lock to two.
 */
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { systemErrorCode } from "../support/system-error.js";

export class LockedError extends Error {}

/** Two that claim at the same moment both step back, and try again. */
const TRIES = 4;
const MAX_PAUSE_MS = 10;
const CLAIM = /^(\d+)_(\d*)_[\w-]{36}_(.*)$/;

/** Gives the function that unlocks. Throws a `LockedError`, whose message starts with "is in use". */
export function lockFile(path: string): () => void {
  const folder = `${fs.existsSync(path) ? fs.realpathSync(path) : path}.lock`;
  const host = encodeURIComponent(hostname());
  const own = [process.pid, statusOf(process.pid)?.started ?? "", randomUUID(), host].join("_");
  const unlock = (): void => {
    fs.rmSync(join(folder, own), { force: true });
    ignoring(["ENOTEMPTY", "ENOENT", "EEXIST"], () => fs.rmdirSync(folder));
  };
  for (let tries = 1; ; tries++) {
    do ignoring(["EEXIST"], () => fs.mkdirSync(folder));
    while (!ignoring(["ENOENT"], () => fs.writeFileSync(join(folder, own), "")));
    const holder = livingHolder(folder, own, host);
    if (holder === undefined) return unlock;
    unlock();
    if (tries === TRIES) throw new LockedError(`is in use by ${holder}`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * MAX_PAUSE_MS);
  }
}

/** Clears away the claims of the dead. */
function livingHolder(folder: string, own: string, ownHost: string): string | undefined {
  for (const name of fs.readdirSync(folder)) {
    const [, pid, started = "", host] = CLAIM.exec(name) ?? [];
    if (name === own || pid === undefined) continue;
    if (host !== ownHost) return `process ${pid} on ${host}; if that has ended, remove ${folder}`;
    if (isAlive(Number(pid), started)) return `process ${pid}`;
    fs.rmSync(join(folder, name), { force: true });
  }
  return undefined;
}

function isAlive(pid: number, started: string): boolean {
  const status = statusOf(pid);
  if (status) return status.started === started && status.state !== "Z";
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemErrorCode(error) === "EPERM";
  }
}

/** Only Linux says when a process started, which tells it from a later one with the same id. */
function statusOf(pid: number): { state?: string; started?: string } | undefined {
  try {
    const text = fs.readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { state: fields[0], started: fields[19] };
  } catch {
    return undefined;
  }
}

/** Whether the action succeeded. */
function ignoring(codes: readonly string[], action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (codes.includes(systemErrorCode(error) ?? "")) return false;
    throw error;
  }
}
