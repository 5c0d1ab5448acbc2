/**
 * Keeps other processes from writing a file. Whoever wants it puts a claim into the folder
 * `FILE.lock`, and has the lock if no other claim there is a living process's. So taking over from
 * a killed holder needs no waiting, and can't give the lock to two.
 */
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { randomId } from "../../data/crypto.js";
import { systemErrorCode } from "../fault.js";
import { isBusy, pause, retryWhileBusy } from "./files.js";

export class LockedError extends Error {}

/** Two that claim at the same moment both step back, and try again. */
const TRIES = 4;
const MAX_PAUSE_MS = 10;
/** The folder may vanish under a claim as others leave, but not for ever. */
const FOLDER_TRIES = 100;
const CLAIM = /^(\d+)_(\d*)_[\w-]{36}_(.*)$/;

/** Gives the function that unlocks. Throws a `LockedError`, whose message starts with "is in use". */
export function lockFile(path: string): () => void {
  const folder = `${fs.existsSync(path) ? fs.realpathSync(path) : path}.lock`;
  const host = encodeURIComponent(hostname());
  const own = [process.pid, statusOf(process.pid)?.started ?? "", randomId(), host].join("_");
  const unlock = (): void => {
    removeClaim(folder, own);
    try {
      fs.rmdirSync(folder);
    } catch {
      // Another's claim is in it, or Windows has it open. An empty folder locks nothing.
    }
  };
  for (let tries = 1; ; tries++) {
    addClaim(folder, own);
    let holder: string | undefined;
    try {
      holder = livingHolder(folder, own, host);
    } catch (error) {
      unlock();
      throw error;
    }
    if (holder === undefined) return unlock;
    unlock();
    if (tries === TRIES) throw new LockedError(`is in use by ${holder}`);
    pause(Math.random() * MAX_PAUSE_MS);
  }
}

function addClaim(folder: string, name: string): void {
  for (let tries = 1; ; tries++) {
    try {
      return retryWhileBusy(() => {
        makeFolder(folder);
        fs.writeFileSync(join(folder, name), "");
      });
    } catch (error) {
      if (systemErrorCode(error) !== "ENOENT" || tries === FOLDER_TRIES) throw error;
    }
  }
}

function makeFolder(folder: string): void {
  try {
    fs.mkdirSync(folder);
  } catch (error) {
    if (systemErrorCode(error) !== "EEXIST") throw error;
  }
}

/** One that stays busy is left, as it counts for nothing once its process has ended. */
function removeClaim(folder: string, name: string): void {
  try {
    retryWhileBusy(() => fs.rmSync(join(folder, name), { force: true }));
  } catch (error) {
    if (!isBusy(error)) throw error;
  }
}

/** Clears away the claims of the dead. */
function livingHolder(folder: string, own: string, ownHost: string): string | undefined {
  for (const name of retryWhileBusy(() => fs.readdirSync(folder))) {
    const [, pid, started = "", host] = CLAIM.exec(name) ?? [];
    if (name === own || pid === undefined) continue;
    if (host !== ownHost) return `process ${pid} on ${host}; if that has ended, remove ${folder}`;
    if (isAlive(Number(pid), started)) return `process ${pid}`;
    removeClaim(folder, name);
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
