import type { Call } from "./transport.ts";

const REVISION = "2026-07-28";

export interface ToolAnswer {
  text: string;
  /** Whether it is a refusal, which says what to ask instead. */
  isError: boolean;
}

export interface ToolReply {
  result?: { content: { text: string }[]; isError?: boolean };
  error?: { message: string };
}

/** One call of a tool in MCP's stateless revision, which needs no greeting. */
export function toolCall(name: string, input: object): Call {
  const _meta = {
    "io.modelcontextprotocol/protocolVersion": REVISION,
    "io.modelcontextprotocol/clientCapabilities": {},
  };
  return {
    method: "POST",
    path: "/mcp",
    headers: {
      accept: "application/json, text/event-stream",
      "mcp-protocol-version": REVISION,
      "mcp-method": "tools/call",
      "mcp-name": name,
    },
    body: { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: input, _meta } },
  };
}

export function toolAnswer({ result, error }: ToolReply): ToolAnswer {
  if (!result) return { text: error?.message ?? "", isError: true };
  return { text: result.content.map(({ text }) => text).join("\n"), isError: result.isError === true };
}
