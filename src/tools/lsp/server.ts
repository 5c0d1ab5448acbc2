/** The language server. Each request works from an `Analysis` of its document. */
import { TextDocument } from "vscode-languageserver-textdocument";
import {
  CodeActionKind,
  createConnection,
  TextDocuments,
  TextDocumentSyncKind,
  type CodeAction,
  type Connection,
  type Position,
  type Range,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  type TextEdit,
} from "vscode-languageserver/node";
import { hideInBugReport } from "../../data/secrets/hider.js";
import { formatSource } from "../../language/format/index.js";
import { parseModule } from "../../language/syntax/index.js";
import { hasErrors } from "../../support/diagnostic.js";
import { describeThrown } from "../../support/fault.js";
import { Source, type Span } from "../../support/source.js";
import { complete, mendLine } from "./completion.js";
import { describe, type Description } from "./describe.js";
import { editorDiagnostics, fixesFor, toEditor } from "./diagnostics.js";
import { offsetOf, rangeOf, wordAt } from "./positions.js";
import { Workspace, type Analysis } from "./workspace.js";

/** Typing pauses for longer than this between words. */
const CHECK_DELAY_MS = 100;

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  hoverProvider: true,
  definitionProvider: true,
  completionProvider: { triggerCharacters: ["."] },
  documentFormattingProvider: true,
  codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix] },
};

export function serveEditor(): void {
  new Server(createConnection(process.stdin, process.stdout)).listen();
}

class Server {
  private readonly documents = new TextDocuments(TextDocument);
  private readonly workspace = new Workspace(this.documents);
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly connection: Connection) {}

  listen(): void {
    const { connection, documents, workspace } = this;
    connection.onInitialize(() => ({ capabilities: CAPABILITIES, serverInfo: { name: "aifx" } }));
    documents.onDidChangeContent(this.changed);
    documents.onDidSave(this.changed);
    connection.onDidChangeWatchedFiles(this.changed);
    documents.onDidClose(({ document }) => {
      void connection.sendDiagnostics({ uri: document.uri, diagnostics: [] });
      this.changed();
    });

    connection.onHover(({ textDocument, position }) =>
      this.withDocument(textDocument, async (document) => {
        const found = await this.nameAt(document, position);
        if (!found) return null;
        const value = [`\`\`\`aifx\n${found.code}\n\`\`\``, found.doc].filter(Boolean).join("\n\n");
        return { contents: { kind: "markdown" as const, value }, range: rangeOf(found.span) };
      }),
    );
    connection.onDefinition(({ textDocument, position }) =>
      this.withDocument(textDocument, async (document) => {
        const span = (await this.nameAt(document, position))?.definedAt;
        return span ? workspace.locationOf(span, document.uri) : null;
      }),
    );
    connection.onCompletion(({ textDocument, position }) =>
      this.withDocument(textDocument, (document) => complete(workspace, document, position)),
    );
    connection.onCodeAction(({ textDocument, range }) =>
      this.withDocument(textDocument, (document) => this.actionsIn(document, range)),
    );
    connection.onDocumentFormatting(({ textDocument }) =>
      this.withDocument(textDocument, formattingEdits),
    );
    documents.listen(connection);
    connection.listen();
  }

  private withDocument<Result>(
    { uri }: TextDocumentIdentifier,
    answer: (document: TextDocument) => Result,
  ): Result | null {
    const document = this.documents.get(uri);
    return document ? answer(document) : null;
  }

  private readonly changed = (): void => {
    this.workspace.forget();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.publish().catch((error: unknown) =>
        this.connection.console.error(hideInBugReport(describeThrown(error), process.env)),
      );
    }, CHECK_DELAY_MS);
  };

  private async publish(): Promise<void> {
    const { workspace, documents } = this;
    for (const document of documents.all()) {
      const { uri, version } = document;
      const analysis = await workspace.analysisOf(document);
      if (documents.get(uri)?.version !== version) continue;
      const diagnostics = editorDiagnostics(analysis, (span) => workspace.locationOf(span, uri));
      await this.connection.sendDiagnostics({ uri, version, diagnostics });
    }
  }

  private async nameAt(
    document: TextDocument,
    position: Position,
  ): Promise<(Description & { span: Span }) | undefined> {
    const analysis = await this.workspace.analysisOf(document);
    const { source, diagnostics } = analysis;
    const offset = offsetOf(source, position);
    const word = wordAt(source, position);
    let nearest = mentionAt(analysis, offset);
    if (!nearest && word.start < word.end && hasErrors(diagnostics)) {
      const mended = mendLine(source.text, word.end);
      nearest = mentionAt(await this.workspace.analyse(document.uri, mended), offset);
    }
    if (!nearest) return undefined;
    const description = describe(nearest.mention);
    return description && { ...description, span: nearest.span };
  }

  private async actionsIn(document: TextDocument, range: Range): Promise<CodeAction[]> {
    const { workspace } = this;
    const { source, diagnostics } = await workspace.analysisOf(document);
    const [start, end] = [offsetOf(source, range.start), offsetOf(source, range.end)];
    const syntax = parseModule(source).module;
    const actions = new Map<string, CodeAction>();
    for (const diagnostic of diagnostics) {
      const { span } = diagnostic;
      if (span.source.name !== source.name || span.end < start || span.start > end) continue;
      for (const { title, edits } of fixesFor(diagnostic, syntax, workspace.library)) {
        actions.set(title, {
          title,
          kind: CodeActionKind.QuickFix,
          diagnostics: [toEditor(diagnostic, (each) => workspace.locationOf(each, document.uri))],
          edit: { changes: { [document.uri]: edits } },
        });
      }
    }
    return [...actions.values()];
  }
}

/** Of nested spans, such as `S` and `S.Type`, the shorter is meant. */
function mentionAt(
  { mentions }: Analysis,
  offset: number,
): Analysis["mentions"][number] | undefined {
  return mentions
    .filter(({ span }) => span.start <= offset && offset <= span.end)
    .sort((a, b) => a.span.end - a.span.start - (b.span.end - b.span.start))[0];
}

/** None for a document with syntax errors. Its line ends are kept. */
function formattingEdits(document: TextDocument): TextEdit[] {
  const text = document.getText();
  const source = new Source(document.uri, text);
  const formatted = formatSource(source);
  if (!formatted.ok || formatted.text === source.text) return [];
  const range = { start: document.positionAt(0), end: document.positionAt(text.length) };
  return [
    {
      range,
      newText: text.includes("\r\n") ? formatted.text.replaceAll("\n", "\r\n") : formatted.text,
    },
  ];
}
