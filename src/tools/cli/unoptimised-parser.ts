/**
 * undici's HTTP parser is one huge WebAssembly function. Node 20 would start to optimise it at the first
 * reply, and wait for that before the process ends: 40% of a short run's processor time, to save a
 * few microseconds a call. V8's flags are the whole process's, so a host's runtime leaves them alone.
 */
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { setFlagsFromString } from "node:v8";

/** From this release on, V8 waits for more replies of its own accord. */
const FIRST_PATIENT_NODE = 22;

/**
 * The parser is compiled between the first socket and the first reply. The flags differ only for
 * that long, because meanwhile V8 refuses all cached code, Node's own too.
 */
export function leaveParserUnoptimised(): void {
  if (parseInt(process.versions.node) >= FIRST_PATIENT_NODE || process.execArgv.length > 0) return;
  once("undici:client:beforeConnect", () => {
    // By the next tick, Node has loaded what the socket needs.
    process.nextTick(setOptimising, false);
    once("undici:request:headers", () => setOptimising(true));
    process.prependListener("exit", () => setOptimising(true));
  });
}

function once(channel: string, listener: () => void): void {
  subscribe(channel, function onMessage() {
    unsubscribe(channel, onMessage);
    listener();
  });
}

function setOptimising(isOn: boolean): void {
  const prefix = isOn ? "--" : "--no-";
  setFlagsFromString(`${prefix}wasm-dynamic-tiering ${prefix}wasm-tier-up`);
}
