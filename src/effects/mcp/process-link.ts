import { getDefaultEnvironment } from "@modelcontextprotocol/sdk/client/stdio.js";
import { ReadBuffer, serializeMessage } from "@modelcontextprotocol/sdk/shared/stdio.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types.js";
import { stripVTControlCharacters } from "node:util";
import type { McpCommand } from "../../support/mcp-config.js";
import { describeFileError } from "../../support/system-error.js";
import { MAX_MESSAGE_BYTES, TOO_LARGE, type Link, type OnLost } from "./link.js";
import { ProcessGroup } from "./process-group.js";
import type { Variables } from "./variables.js";

/** Far more is kept than shown, so that a secret is whole when it is hidden. */
const LOG_KEPT = 32_000;
const LOG_SHOWN = 2_000;

/** A server on standard input and output. The SDK's own transport would leave its children behind. */
export class ProcessLink implements Link {
  readonly transport: Transport = {
    start: () => Promise.resolve(this.start()),
    send: (message) =>
      Promise.resolve(void this.group?.child.stdin.write(serializeMessage(message))),
    // The connection releases the link, once it has noted why.
    close: () => Promise.resolve(),
  };
  private readonly env: Readonly<Record<string, string>>;
  private readonly unread = new ReadBuffer({ maxBufferSize: MAX_MESSAGE_BYTES });
  private group: ProcessGroup | undefined;
  private log = "";

  constructor(
    private readonly address: McpCommand,
    private readonly variables: Variables,
    private readonly onLost: OnLost,
  ) {
    this.env = Object.fromEntries([
      ...Object.entries(getDefaultEnvironment()),
      ...variables.pass(address.passedEnv),
      ...Object.entries(address.env).map(
        ([name, template]) => [name, variables.fill(template, name)] as const,
      ),
    ]);
  }

  logTail(): string {
    const plain = stripVTControlCharacters(this.log).replace(/[^\P{Cc}\n\t]/gu, "");
    const log = this.variables.hideAll(plain).trim();
    if (log === "") return "";
    const tail = log.length > LOG_SHOWN ? `…${log.slice(-LOG_SHOWN).replace(/^\p{Cs}/u, "")}` : log;
    return `\nIts standard error ended with:\n${tail.replace(/^/gm, "  ")}`;
  }

  async release(): Promise<void> {
    await this.group?.stop();
    this.transport.onclose?.();
  }

  private start(): void {
    const { command, args, folder } = this.address;
    this.group = new ProcessGroup(command, args, folder, this.env);
    const { child } = this.group;
    child.on("error", (error) => {
      const hint = /\s/.test(command) ? "; give its arguments in `args`" : "";
      const shown = this.variables.hideAll(command);
      this.onLost(`cannot be started with \`${shown}\`: ${describeFileError(error)}${hint}`);
    });
    child.on("exit", (code, signal) => {
      this.onLost(signal ? `was ended by ${signal}` : `exited with code ${code}`);
    });
    // A write fails when the server has gone, which its exit reports better.
    child.stdin.on("error", () => undefined);
    child.stdout.on("data", (chunk: Buffer) => this.receive(chunk));
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.log = (this.log + text).slice(-LOG_KEPT);
    });
  }

  private receive(chunk: Buffer): void {
    try {
      this.unread.append(chunk);
    } catch {
      return this.onLost(TOO_LARGE);
    }
    for (let message = this.nextMessage(); message; message = this.nextMessage()) {
      this.transport.onmessage?.(message);
    }
  }

  private nextMessage(): JSONRPCMessage | null {
    for (;;) {
      try {
        return this.unread.readMessage();
      } catch {
        // Servers do print banners and logs among their messages.
        const note = "(it wrote a line that is not JSON-RPC to standard output)\n";
        if (!this.log.endsWith(note)) this.log += note;
      }
    }
  }
}
