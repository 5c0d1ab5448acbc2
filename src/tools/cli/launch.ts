/**
 * Where the command starts: `dist/cli.js`. It owns its process, so it takes two short cuts that a
 * library may not: a code cache, and one of V8's flags.
 */
import type { Script } from "node:vm";
import type { runCommand } from "./main.js";

// An `import` or a `require` of a built-in module would also load all that its getters stand for.
const { subscribe, unsubscribe } = process.getBuiltinModule("node:diagnostics_channel");
const fs = process.getBuiltinModule("node:fs");
const { createRequire } = process.getBuiltinModule("node:module");
const { homedir } = process.getBuiltinModule("node:os");
const path = process.getBuiltinModule("node:path");
const vm = process.getBuiltinModule("node:vm");

/** A hash of the bundle, filled in by the build. V8 itself checks only the length of the code. */
declare const AIFX_BUILD_ID: string;

type CacheKind = "offline" | "online";

interface Bundle {
  loadCommand(): Promise<{ runCommand: typeof runCommand }>;
}

const WRITABLE_BY_OTHERS = 0o022;
/** Each is for one build and one Node. */
const MAX_CACHES = 8;
/** From this release on, V8 waits for more replies before it optimises undici's parser. */
const FIRST_PATIENT_NODE = 22;

/** V8 refuses a cache that was made under other flags, and a user's flags are not ours to change. */
const hasNodeFlags = process.execArgv.length > 0;

function loadBundle(): Bundle {
  const filename = path.join(import.meta.dirname, "aifx.cjs");
  const code = `(function (module, require, __dirname) {${fs.readFileSync(filename, "latin1")}})`;
  const online = readCache("online");
  const cachedData = online ?? readCache("offline");
  const script = new vm.Script(code, { filename, cachedData });

  // A cache holds what a run has compiled by its end, which is more if it has made a request.
  if (!online && process.argv[2] === "run" && !hasNodeFlags && !process.env.NODE_OPTIONS) {
    let kind: CacheKind | undefined = cachedData ? undefined : "offline";
    once("undici:client:connected", () => (kind = "online"));
    process.once("exit", () => kind && writeCache(kind, script));
  }

  const module = { exports: {} };
  const start = script.runInThisContext() as (...parameters: unknown[]) => void;
  const require: (id: string) => unknown = createRequire(filename);
  start(module, (id: string) => process.getBuiltinModule(id) ?? require(id), import.meta.dirname);
  return module.exports as Bundle;
}

function cachePath(kind: CacheKind): string {
  const { env, version, platform, arch } = process;
  const base = env.XDG_CACHE_HOME || env.LOCALAPPDATA || path.join(homedir(), ".cache");
  return path.join(base, "aifx", "code", [AIFX_BUILD_ID, version, platform, arch, kind].join("-"));
}

/** A cache is code, so it is used only if nobody else could have written it. */
function readCache(kind: CacheKind): Buffer | undefined {
  try {
    const cache = cachePath(kind);
    const { uid, mode } = fs.statSync(cache);
    const isTrusted = !process.getuid || (uid === process.getuid() && !(mode & WRITABLE_BY_OTHERS));
    return isTrusted ? fs.readFileSync(cache) : undefined;
  } catch {
    return undefined;
  }
}

/** Another process sees all of the file or none. */
function writeCache(kind: CacheKind, script: Script): void {
  try {
    const cache = cachePath(kind);
    const folder = path.dirname(cache);
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const age = (each: string): number => Date.now() - fs.statSync(each).mtimeMs;
    const others = fs.readdirSync(folder).map((name) => path.join(folder, name));
    for (const old of others.sort((a, b) => age(a) - age(b)).slice(MAX_CACHES - 1)) fs.rmSync(old);

    const temporary = `${cache}.${process.pid}.tmp`;
    const file = fs.openSync(temporary, "wx", 0o600);
    try {
      fs.writeFileSync(file, script.createCachedData());
      fs.fsyncSync(file);
      fs.closeSync(file);
      fs.renameSync(temporary, cache);
    } finally {
      fs.rmSync(temporary, { force: true });
    }
  } catch {
    // It is only ever a saving: with no home, or a full or read-only one, each start compiles.
  }
}

/**
 * undici's HTTP parser is one huge WebAssembly function. Node 20 would start to optimise it at the first
 * reply, and wait for that before the process ends: 40% of a short run's processor time, to save a
 * few microseconds a call. The parser is compiled between the first socket and the first reply. The
 * flags differ only for that long, because meanwhile V8 refuses all cached code, Node's own too.
 */
function leaveHttpParserUnoptimised(): void {
  once("undici:client:beforeConnect", () => {
    const { setFlagsFromString } = process.getBuiltinModule("node:v8");
    const setOptimising = (isOn: boolean): void => {
      const prefix = isOn ? "--" : "--no-";
      setFlagsFromString(`${prefix}wasm-dynamic-tiering ${prefix}wasm-tier-up`);
    };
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

if (parseInt(process.versions.node) < FIRST_PATIENT_NODE && !hasNodeFlags) {
  leaveHttpParserUnoptimised();
}
const command = await loadBundle().loadCommand();
await command.runCommand();
