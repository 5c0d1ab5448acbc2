/** Checks an open document as the command line would, but reading other open documents unsaved. */
import { readdirSync, type Dirent } from "node:fs";
import { dirname, parse, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import type { Location, TextDocuments } from "vscode-languageserver/node";
import type { CheckedModule, Mention, Observer } from "../../language/check/module.js";
import { findManifest, loadManifest, type ManifestResult } from "../../manifest/index.js";
import { declareHostModules } from "../../runtime/modules/host-modules.js";
import { Loader, nameOf } from "../../runtime/modules/loader.js";
import { entryFile, realPath, SCRIPT_EXTENSIONS } from "../../runtime/modules/locate.js";
import { StandardLibrary, standardModulePath } from "../../runtime/modules/standard-library.js";
import type { Diagnostic } from "../../support/diagnostic.js";
import { Source, type Span } from "../../support/source.js";
import { runAtOnce } from "../../support/work.js";
import { rangeOf } from "./positions.js";

export interface Analysis {
  readonly source: Source;
  /** Absent if checking had to stop. */
  readonly module?: CheckedModule;
  /** Those of the manifest and of imported files too. */
  readonly diagnostics: readonly Diagnostic[];
  readonly mentions: readonly { readonly span: Span; readonly mention: Mention }[];
}

export class Workspace {
  readonly library = new StandardLibrary();
  private readonly host = declareHostModules({});
  private readonly analyses = new Map<string, Promise<Analysis>>();

  constructor(private readonly documents: TextDocuments<TextDocument>) {}

  /** Any change may matter to any document, through its imports. */
  forget(): void {
    this.analyses.clear();
  }

  analysisOf(document: TextDocument): Promise<Analysis> {
    const analysis =
      this.analyses.get(document.uri) ?? this.analyse(document.uri, document.getText());
    this.analyses.set(document.uri, analysis);
    return analysis;
  }

  /** `text` stands for the document's own. */
  async analyse(uri: string, text: string, onMention?: Observer): Promise<Analysis> {
    const path = pathOf(uri);
    const manifestPath = await findManifest(dirname(path));
    const project: ManifestResult = manifestPath
      ? await loadManifest(manifestPath)
      : { diagnostics: [] };
    const open = new Map(this.documents.all().map((each) => [pathOf(each.uri), each.getText()]));
    open.set(path, text);

    const mentions: Analysis["mentions"][number][] = [];
    const observer: Observer = (span, mention) => {
      onMention?.(span, mention);
      if (mention.kind !== "scope") mentions.push({ span, mention });
    };
    const loader = new Loader(this.library, this.host, {
      unsavedText: (each) => open.get(each),
      observer,
    });
    const module = runAtOnce(loader.load({ file: entryFile(path, project.manifest) }));
    // The library's own files are there to be read, and follow other rules than scripts.
    const isLibrary = this.library.ids.some((id) => realPath(standardModulePath(id)) === path);
    const diagnostics = isLibrary ? [] : [...project.diagnostics, ...loader.diagnostics];
    return { source: new Source(nameOf(path), text), module, diagnostics, mentions };
  }

  /** The scripts and folders that a relative import could go on with, as import paths. */
  modulesBeside(uri: string, typed: string): string[] {
    const prefix = typed.slice(0, typed.lastIndexOf("/") + 1) || "./";
    const own = pathOf(uri);
    const folder = resolve(dirname(own), prefix);
    let entries: Dirent[];
    try {
      entries = readdirSync(folder, { withFileTypes: true });
    } catch {
      // The folder's name may be half-typed.
      return [];
    }
    return entries.flatMap((entry) => {
      const { name, ext } = parse(entry.name);
      if (name.startsWith(".") || name === "node_modules") return [];
      if (entry.isDirectory()) return `${prefix}${entry.name}/`;
      const isOther = SCRIPT_EXTENSIONS.includes(ext) && resolve(folder, entry.name) !== own;
      return isOther ? prefix + name : [];
    });
  }

  /** `uri` is the document that asks, which keeps its own spelling of its address. */
  locationOf(span: Span, uri: string): Location {
    const { name } = span.source;
    const path = this.library.ids.includes(name) ? standardModulePath(name) : resolve(name);
    return { uri: path === pathOf(uri) ? uri : pathToFileURL(path).href, range: rangeOf(span) };
  }
}

/** A document that was never saved is taken to lie in the working directory. */
function pathOf(uri: string): string {
  return realPath(uri.startsWith("file:") ? fileURLToPath(uri) : resolve(encodeURIComponent(uri)));
}
