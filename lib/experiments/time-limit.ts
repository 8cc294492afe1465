// biome-ignore lint/style/noRestrictedImports: nothing else can interrupt a regular expression, and it does no I/O.
import { type Context, createContext, runInContext } from "node:vm";
import type { Refusal } from "../base/refusal.ts";

let context: Context | undefined;

/** Runs synchronous work that users' regular expressions could keep busy for years. */
export function withinTime<T>(milliseconds: number, work: () => T, tooSlow: () => Refusal): T {
  context ??= createContext();
  try {
    return runInContext("work()", Object.assign(context, { work }), { timeout: milliseconds });
  } catch (error) {
    throw (error as { code?: string }).code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? tooSlow() : error;
  }
}
