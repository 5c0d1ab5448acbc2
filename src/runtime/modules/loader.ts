/** Reads, parses and checks a script and everything that it imports, each module once. */
import { sep } from "node:path";
import { MAX_DIAGNOSTICS } from "../../language/check/context.js";
import { checkModule, type CheckResult } from "../../language/check/index.js";
import { tooManyErrors } from "../../language/check/messages/declarations.js";
import type {
  CheckedModule,
  ExportedName,
  ModuleEnvironment,
  Observer,
} from "../../language/check/module.js";
import type { Import, Module, Statement } from "../../language/syntax/ast.js";
import { parseModule } from "../../language/syntax/index.js";
import { hasErrors, type Diagnostic } from "../../support/diagnostic.js";
import { MAX_SOURCE_BYTES, MAX_SOURCE_NESTING } from "../../support/limits.js";
import { Source } from "../../support/source.js";
import { displayPath } from "../../support/system/paths.js";
import { didYouMean, listNames } from "../../support/words.js";
import { runAtOnce, type Pausable } from "../../support/work.js";
import type { CompileDiagnostic } from "../api.js";
import type { RunnableModule } from "../entry.js";
import { publishDiagnostic } from "../errors.js";
import type { Allowance } from "./allowance.js";
import type { HostModules } from "./host-modules.js";
import { locateImport, type LocatedScript, type Problem, type ScriptFile } from "./locate.js";
import { readScript, scriptFromBytes, scriptFromText, sizeToRead } from "./read-script.js";
import type { StandardLibrary } from "./standard-library.js";

type Parsed = ReturnType<typeof parseModule>;

/** It may pause before and after it parses or checks a module. */
type Loading = Pausable<CheckedModule | undefined>;

export type HostDeclarations = Pick<HostModules, "modules" | "effects">;

interface LoaderOptions {
  readonly unsavedText?: (path: string) => string | undefined;
  /** For the file that is loaded, and not for its imports. */
  readonly observer?: Observer;
  readonly allowance?: Allowance;
}

interface ReplInput {
  readonly earlier?: CheckedModule;
  readonly statement?: Statement;
}

export class Loader {
  /** By file, imported ones first, and then by position. */
  readonly diagnostics: Diagnostic[] = [];
  /** In the order in which they were read. */
  readonly sources: Source[] = [];
  private readonly loaded = new Map<string, CheckedModule | undefined>();
  /** The paths of the files being loaded, outermost first. */
  private readonly chain: string[] = [];

  constructor(
    private readonly library: StandardLibrary,
    private readonly host: HostDeclarations,
    private readonly options: LoaderOptions = {},
  ) {}

  *load(script: LocatedScript): Loading {
    if ("file" in script) return yield* this.loadFile(script.file, script.bytes);
    const { text, name } = script;
    // One that is too long is refused unread.
    if (text.length <= MAX_SOURCE_BYTES) this.options.allowance?.toRead(text.length);
    return yield* this.check(scriptFromText(text, name));
  }

  private *loadFile(file: ScriptFile, bytes?: Uint8Array): Loading {
    if (!this.loaded.has(file.path)) {
      this.chain.push(file.path);
      this.loaded.set(file.path, yield* this.check(this.read(file.path, bytes), file));
      this.chain.pop();
    }
    return this.loaded.get(file.path);
  }

  private read(path: string, bytes: Uint8Array | undefined): Source | Diagnostic {
    const { unsavedText, allowance } = this.options;
    const name = nameOf(path);
    const unsaved = unsavedText?.(path);
    if (unsaved !== undefined) return scriptFromText(unsaved, name);
    allowance?.toRead(bytes?.length ?? sizeToRead(path));
    return bytes ? scriptFromBytes(bytes, name) : readScript(path, name);
  }

  private *check(source: Source | Diagnostic, file?: ScriptFile): Loading {
    if (!(source instanceof Source)) {
      this.diagnostics.push(source);
      return undefined;
    }
    this.sources.push(source);
    const { allowance } = this.options;
    allowance?.toParse(source.text);
    const { module } = yield* this.checkParsed(parseModule(source, allowance?.toNest), file);
    yield;
    return module;
  }

  /** One input of the REPL. Files are forgotten after an error, so that they can be mended and imported again. */
  loadInput(parsed: Parsed, file: ScriptFile, input: ReplInput): CheckResult {
    const known = new Set(this.loaded.keys());
    const checked = runAtOnce(this.checkParsed(parsed, file, input));
    const diagnostics = this.diagnostics.splice(0);
    if (!hasErrors(diagnostics)) return { ...checked, diagnostics };
    for (const path of this.loaded.keys()) {
      if (!known.has(path)) this.loaded.delete(path);
    }
    return { diagnostics };
  }

  private *checkParsed(
    { module: syntax, diagnostics: own }: Parsed,
    file?: ScriptFile,
    input: ReplInput = {},
  ): Pausable<CheckResult> {
    const imports = new Map<Import, CheckedModule>();
    for (const declaration of syntax.imports) {
      const { text, span } = declaration.path;
      if (own.length > MAX_DIAGNOSTICS) {
        for (const each of own) this.diagnostics.push(each);
        this.diagnostics.push({ severity: "error", ...tooManyErrors(MAX_DIAGNOSTICS, span) });
        return { diagnostics: [] };
      }
      yield;
      const found = yield* this.import(text, file);
      if (found && "message" in found) own.push({ severity: "error", span, ...found });
      else if (found) imports.set(declaration, found);
    }
    yield;
    const checked = yield* this.checkWith(syntax, imports, input);
    for (const diagnostic of own
      .concat(checked.diagnostics)
      .sort((a, b) => a.span.start - b.span.start)) {
      this.diagnostics.push(diagnostic);
    }
    return checked;
  }

  private *checkWith(
    syntax: Module,
    imports: ModuleEnvironment["imports"],
    input: ReplInput,
  ): Pausable<CheckResult> {
    const { library, host } = this;
    const { allowance, observer } = this.options;
    const { source } = syntax.span;
    let lacksIndex = false;
    const findExports = (name: string): ExportedName[] => {
      lacksIndex = allowance !== undefined && !library.isIndexed;
      return lacksIndex ? [] : [...library.findExports(name), ...hostExports(host, name)];
    };
    const environment: ModuleEnvironment = {
      // Only the standard library's own modules may look like it.
      id: source.name.startsWith("std/") ? `./${source.name}` : source.name,
      origin: "script",
      imports,
      prelude: library.prelude,
      effects: host.effects,
      findExports,
      earlier: input.earlier,
      observer: this.chain.length === 1 ? observer : undefined,
      fuel: allowance?.fuel(),
    };
    const checked = checkModule(syntax, environment, input.statement);
    if (!lacksIndex) return checked;
    // Wording a mistake needs the index, which takes too long to build without a pause.
    yield* library.buildIndex();
    return yield* this.checkWith(syntax, imports, input);
  }

  /** Gives nothing for a file whose own problem has been reported. */
  private *import(
    path: string,
    importer?: ScriptFile,
  ): Pausable<CheckedModule | Problem | undefined> {
    const provided = this.library.load(path) ?? this.host.modules.get(path);
    if (provided) return provided;
    if (path.startsWith("std/") || !importer) return this.notProvided(path);

    const file = locateImport(path, importer);
    if ("message" in file)
      return { ...file, help: file.help ?? didYouMean(path, this.host.modules.keys()) };
    if (this.chain.includes(file.path)) {
      const cycle = [...this.chain.slice(this.chain.indexOf(file.path)), file.path];
      return {
        code: "import-cycle",
        message: `these imports form a cycle: ${cycle.map(nameOf).join(" -> ")}`,
        help: "move what they share into a module of its own",
      };
    }
    if (this.chain.length > MAX_SOURCE_NESTING) {
      return {
        code: "limit-nesting",
        message: `imports are nested more than ${MAX_SOURCE_NESTING} deep`,
      };
    }
    return yield* this.loadFile(file);
  }

  private notProvided(path: string): Problem {
    const isStandard = path.startsWith("std/");
    const ids = [...this.library.ids, ...this.host.modules.keys()];
    return {
      code: "unknown-module",
      message: `there is no module \`${path}\``,
      note: isStandard
        ? `the standard library has ${listNames(this.library.ids, "and", Infinity)}.`
        : "source given as text can import only `std/…` and the host's modules.",
      help: didYouMean(path, ids),
    };
  }
}

export function nameOf(path: string): string {
  return displayPath(path).replaceAll(sep, "/");
}

function hostExports(
  host: HostDeclarations,
  name: string,
): { module: string; importName: string }[] {
  const owners = [...host.modules.values()].filter(({ exports }) => exports.values.has(name));
  return owners.map(({ id }) => ({ module: id, importName: name }));
}

/** All that a host keeps of checking a script. */
export interface CheckedScript {
  /** Absent if any diagnostic is an error. */
  readonly module?: RunnableModule;
  readonly diagnostics: readonly CompileDiagnostic[];
}

export function* checkScript(loader: Loader, script: LocatedScript): Pausable<CheckedScript> {
  const module = yield* loader.load(script);
  const diagnostics: CompileDiagnostic[] = [];
  for (const diagnostic of loader.diagnostics) {
    diagnostics.push(publishDiagnostic(diagnostic));
    yield;
  }
  if (!module || hasErrors(loader.diagnostics)) return { diagnostics };
  const { id, globals, tests } = module;
  return { module: { id, globals, tests }, diagnostics };
}
