import { Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import pLimit from "p-limit";
import { type CallTool, mcpServer, toolResult } from "../api/mcp/server.ts";
import type { VernierClient } from "../client/client.ts";
import { failureOf } from "./failures.ts";
import type { Session } from "./session.ts";

/** Passes each call of a tool on to `POST /mcp`, until the assistant closes standard input. */
export async function serveOverStdio(
  { stdin, terminal, signal }: Session,
  client: VernierClient,
  catchUp: () => Promise<void>,
): Promise<void> {
  terminal.endProgress();
  const inTurn = pLimit(1);
  const call: CallTool = async (name, input) => {
    try {
      await inTurn(catchUp);
      const { text, isError } = await client.callTool(name, input, { signal });
      return toolResult(text, isError);
    } catch (error) {
      return toolResult(failureOf(error).message, true);
    }
  };
  const stdout = new Writable({
    write: (chunk, _encoding, done) => terminal.print(String(chunk)).then(() => done(), done),
  });
  const server = serveStdio(() => mcpServer(call), { transport: new StdioServerTransport(stdin, stdout) });
  try {
    await finished(stdin, { signal, writable: false });
  } finally {
    await server.close();
  }
}
