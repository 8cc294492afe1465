import { listed, type Refusal } from "../../base/refusal.ts";
import { counted } from "../../display/counted.ts";
import { type Diagnostic, isError } from "../../model/diagnostics.ts";

const CAUSE = "is invalid: ";

/** What is said of one definition that names such a table. `cause` is the engine's message. */
export interface MissingTable {
  readonly cause: string;
  readonly diagnostic: Diagnostic;
}

/** A table that cannot be read is one diagnostic, which names the metrics that it stops. */
export class MissingTables {
  private readonly byMessage = new Map<string, { diagnostic: Diagnostic; metrics: Set<string> }>();

  /** Of the definitions that name a table, the first for which it is an error is the one to report it. */
  constructor(reports: readonly MissingTable[] = []) {
    for (const { cause, diagnostic } of reports) {
      const earlier = this.byMessage.get(cause)?.diagnostic;
      if (!earlier || (isError(diagnostic) && !isError(earlier)))
        this.byMessage.set(cause, { diagnostic, metrics: new Set() });
    }
  }

  /** Whether a finding about a definition only follows from a missing table, which is then reported as gravely. */
  explain(refusal: Refusal, about: { kind: string; name: string }, severity: Diagnostic["severity"]): boolean {
    const { code, message } = refusal;
    const missing = code === "invalid_definition" && this.byMessage.get(message.split(CAUSE).at(-1) ?? "");
    if (!missing) return false;
    if (about.kind === "metric") missing.metrics.add(about.name);
    if (severity === "error") missing.diagnostic = { ...missing.diagnostic, severity };
    return true;
  }

  get diagnostics(): Diagnostic[] {
    return [...this.byMessage.values()].map(({ diagnostic, metrics }) => {
      const stopped = ` That stops ${counted(metrics.size, "metric")}: ${listed([...metrics], 5)}.`;
      return metrics.size > 0 ? { ...diagnostic, message: diagnostic.message + stopped } : diagnostic;
    });
  }
}
