import type { Stats } from "node:fs";
import { decodePausing, markedEncoding } from "../../data/encodings/unicode.js";
import { describeFileError, Fault } from "../../support/fault.js";
import { abortFault } from "../abort.js";
import { Admission, readLimit, ReadTooLarge } from "../bounds.js";
import { metered, ONLY_ONCE, REPEATABLE, variant } from "../operation.js";
import type { OperationContext, OperationFamily } from "../operation.js";
import { ConfinedFolder } from "./confined-folder.js";

export interface FsSetup {
  /** The folder that `FS` stays under. Default: the working directory. */
  readonly fsRoot?: string;
  readonly maxMemoryBytes: number;
}

interface Files {
  readonly folder: ConfinedFolder;
  readonly admission: Admission;
}

type FileHandler<State, Data> = (
  state: State,
  context: OperationContext,
  path: string,
  data: Data,
) => Promise<unknown>;

const MAX_OPERATIONS_AT_ONCE = 32;

const readFile = attempt("read", async (folder, context, path) => {
  const bytes = await folder.read(path, context);
  // Unlike a script, data may hold NUL, so UTF-16 is never guessed from it.
  const encoding = markedEncoding(bytes) ?? "utf-8";
  return metered(context, (work) => {
    work.hold(bytes.length);
    return work.drive(decodePausing(encoding, bytes));
  });
});
const readBytes = attempt("read", (folder, context, path) => folder.read(path, context));
const readBase64 = attempt("read", async (folder, context, path) =>
  (await folder.read(path, context)).toString("base64"),
);
const writeFile = attempt("write", (folder, _, path, text: string) =>
  folder.write(path, encode(text), "replace"),
);
const writeBytes = attempt("write", (folder, _, path, data: Uint8Array) =>
  folder.write(path, data, "replace"),
);
const appendFile = attempt("append to", (folder, _, path, text: string) =>
  folder.write(path, encode(text), "append"),
);
const listDir = attempt("list", (folder, _, path) => folder.list(path));
const mkdirAll = attempt("create", (folder, _, path) => folder.makeFolders(path));
const removeFile = attempt("remove", (folder, _, path) => folder.remove(path));

export const fs: OperationFamily<FsSetup, Files> = {
  open: (setup) => ({
    folder: new ConfinedFolder(setup.fsRoot ?? process.cwd(), readLimit(setup)),
    admission: new Admission(MAX_OPERATIONS_AT_ONCE),
  }),
  operations: {
    "std/fs.readFile": { ...REPEATABLE, handle: readFile },
    "std/fs.readFileResult": { ...REPEATABLE, handle: asResult(readFile) },
    "std/fs.readFileBytes": { ...REPEATABLE, handle: asResult(readBase64) },
    "std/fs.writeFile": { ...REPEATABLE, handle: writeFile },
    "std/fs.writeFileResult": { ...REPEATABLE, handle: asResult(writeFile) },
    "std/fs.writeFileBytes": { ...REPEATABLE, handle: writeBytes },
    "std/fs.appendFile": { ...ONLY_ONCE, handle: appendFile },
    "std/fs.fileExists": { ...REPEATABLE, handle: examining(() => true) },
    "std/fs.isDir": { ...REPEATABLE, handle: examining((stats) => stats.isDirectory()) },
    "std/fs.isFile": { ...REPEATABLE, handle: examining((stats) => stats.isFile()) },
    "std/fs.listDir": { ...REPEATABLE, handle: listDir },
    "std/fs.mkdirAll": { ...REPEATABLE, handle: mkdirAll },
    "std/fs.mkdirAllResult": { ...REPEATABLE, handle: asResult(mkdirAll) },
    "std/fs.removeFile": { ...ONLY_ONCE, handle: removeFile },
    "std/fs.removeFileResult": { ...ONLY_ONCE, handle: asResult(removeFile) },
    "std/doc.readBytes": { ...REPEATABLE, label: "doc: read file", handle: asResult(readBytes) },
    "std/ai.checkWritable": {
      ...REPEATABLE,
      continues: true,
      label: "ai: check path",
      handle: attempt("write", (folder, _, path) => folder.checkWritable(path)),
    },
  },
};

function examining(holds: (stats: Stats) => boolean): FileHandler<Files, unknown> {
  return attempt("examine", async (folder, _, path) => {
    const stats = await folder.stat(path);
    return stats !== undefined && holds(stats);
  });
}

/** Waits for its turn, and makes any failure a fault that names the path as the script wrote it. */
function attempt<Data>(
  verb: string,
  operation: FileHandler<ConfinedFolder, Data>,
): FileHandler<Files, Data> {
  return async ({ folder, admission }, context, path, data) => {
    try {
      return await admission.run(context.signal, () => operation(folder, context, path, data));
    } catch (error) {
      if (context.signal.aborted) throw abortFault(context.signal);
      if (error instanceof Fault) throw error;
      const message = `cannot ${verb} ${JSON.stringify(path)}: ${describeFileError(error)}`;
      throw new Fault("ScriptError", message, { cause: error });
    }
  };
}

function asResult<Data>(operation: FileHandler<Files, Data>): FileHandler<Files, Data> {
  return async (files, context, path, data) => {
    try {
      return variant("Ok", await operation(files, context, path, data));
    } catch (error) {
      if (context.signal.aborted || !(error instanceof Fault)) throw error;
      if (error.code === "LimitExceeded" && !(error instanceof ReadTooLarge)) throw error;
      return variant("Err", error.message);
    }
  };
}

function encode(text: string): Uint8Array {
  if (/\p{Surrogate}/u.test(text)) {
    throw new Error("the text holds half of a surrogate pair, which UTF-8 cannot store");
  }
  return Buffer.from(text);
}
