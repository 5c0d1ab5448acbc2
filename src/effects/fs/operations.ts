import { decodePausing, markedEncoding } from "../../support/decode-text.js";
import { Fault } from "../../support/fault.js";
import { describeFileError } from "../../support/system-error.js";
import { abortFault } from "../abort.js";
import { Admission } from "../admission.js";
import {
  continuing,
  variant,
  type Handler,
  type Handlers,
  type OperationContext,
} from "../operation.js";
import { metered } from "../pure-work.js";
import { ReadTooLarge } from "../read-limit.js";
import { ConfinedFolder } from "./confined-folder.js";

type FileHandler<Rest extends unknown[]> = (
  context: OperationContext,
  path: string,
  ...rest: Rest
) => Promise<unknown>;

const MAX_OPERATIONS_AT_ONCE = 32;

export function fsHandlers(root: string, maxReadBytes: number): Handlers {
  const folder = new ConfinedFolder(root, maxReadBytes);
  const admission = new Admission(MAX_OPERATIONS_AT_ONCE);
  const attempt = <Rest extends unknown[]>(
    verb: string,
    operation: FileHandler<Rest>,
  ): FileHandler<Rest> =>
    namingPath(verb, (context, path, ...rest) =>
      admission.run(context.signal, () => operation(context, path, ...rest)),
    );

  const readFile = attempt("read", async (context, path) => {
    const bytes = await folder.read(path, context);
    // Unlike a script, data may hold NUL, so UTF-16 is never guessed from it.
    const encoding = markedEncoding(bytes) ?? "utf-8";
    return metered(context, (work) => {
      work.hold(bytes.length);
      return work.drive(decodePausing(encoding, bytes));
    });
  });
  const readBase64 = attempt("read", async (context, path) =>
    (await folder.read(path, context)).toString("base64"),
  );
  const writeFile = attempt("write", (_context, path, text: string) =>
    folder.write(path, encode(text), "replace"),
  );
  const mkdirAll = attempt("create", (_context, path) => folder.makeFolders(path));
  const removeFile = attempt("remove", (_context, path) => folder.remove(path));

  return {
    "std/ai.checkWritable": continuing(
      attempt("write", (_context, path) => folder.checkWritable(path)),
    ),
    "std/fs.readFile": readFile,
    "std/fs.readFileResult": asResult(readFile),
    "std/fs.readFileBytes": asResult(readBase64),
    "std/doc.readBytes": asResult(attempt("read", (context, path) => folder.read(path, context))),
    "std/fs.writeFile": writeFile,
    "std/fs.writeFileResult": asResult(writeFile),
    "std/fs.writeFileBytes": attempt("write", (_context, path, data: Uint8Array) =>
      folder.write(path, data, "replace"),
    ),
    "std/fs.appendFile": attempt("append to", (_context, path, text: string) =>
      folder.write(path, encode(text), "append"),
    ),
    "std/fs.fileExists": attempt("examine", async (_context, path) =>
      Boolean(await folder.stat(path)),
    ),
    "std/fs.isDir": attempt("examine", async (_context, path) =>
      Boolean((await folder.stat(path))?.isDirectory()),
    ),
    "std/fs.isFile": attempt("examine", async (_context, path) =>
      Boolean((await folder.stat(path))?.isFile()),
    ),
    "std/fs.listDir": attempt("list", (_context, path) => folder.list(path)),
    "std/fs.mkdirAll": mkdirAll,
    "std/fs.mkdirAllResult": asResult(mkdirAll),
    "std/fs.removeFile": removeFile,
    "std/fs.removeFileResult": asResult(removeFile),
  };
}

/** Turns any failure into a fault that names the path as the script wrote it. */
function namingPath<Rest extends unknown[]>(
  verb: string,
  operation: FileHandler<Rest>,
): FileHandler<Rest> {
  return async (context, path, ...rest) => {
    try {
      return await operation(context, path, ...rest);
    } catch (error) {
      if (context.signal.aborted) throw abortFault(context.signal);
      if (error instanceof Fault) throw error;
      const message = `cannot ${verb} ${JSON.stringify(path)}: ${describeFileError(error)}`;
      throw new Fault("ScriptError", message, { cause: error });
    }
  };
}

function asResult(operation: FileHandler<never[]>): Handler {
  return async (context, path: string, ...rest) => {
    try {
      return variant("Ok", await operation(context, path, ...rest));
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
