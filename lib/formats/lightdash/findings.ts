import type * as z from "zod";
import { attempt, Refusal, type RefusalDetails } from "../../base/refusal.ts";
import { type Diagnostic, diagnosticOf, type Place } from "../../model/diagnostics.ts";
import type { Collector } from "../collector.ts";
import { meantBy } from "../slips.ts";
import type { Block } from "./models/block.ts";
import type { Settings } from "./models/schemas.ts";

/** In `meta`, a near miss of one of these may be another tool's key. It is a fault only if it holds one of the next. */
const WEIGHED_BY_CONTENT = ["dimension", "joins", "default_filters", "case_sensitive"];
const WEIGHTY_INSIDE = /"(sql|always|required_attributes|any_attributes)":/;

/** What is wrong with one model, explore, join, dimension or metric. */
export class Findings {
  private readonly faults: string[] = [];

  constructor(
    private readonly project: Collector,
    private readonly subject: string,
    private readonly block: Block,
    /** Its faults still make it invalid, but stop no deployment. */
    private readonly isDraft = false,
  ) {}

  /** Why the definition is invalid, if it is. */
  get fault(): string | undefined {
    return this.faults.length > 0 ? this.faults.join(" ") : undefined;
  }

  /** Those of a part, whose faults are not this one's. */
  about(subject: string, block: Block, isDraft = false): Findings {
    return new Findings(this.project, subject, block, this.isDraft || isDraft);
  }

  /** A fault in a key that changes no number is a warning, and the key is left out. */
  parse<Schema extends z.ZodObject>(settings: Settings<Schema>): z.output<Schema> {
    this.checkKeys(settings);
    return this.valuesOf(settings);
  }

  valuesOf<Schema extends z.ZodObject>({ schema, weighty }: Settings<Schema>): z.output<Schema> {
    const { written, errors } = this.block.parse(schema, this.subject);
    for (const { key, diagnostic } of errors) {
      const isFault = key === undefined || weighty.includes(key);
      if (isFault) this.faults.push(diagnostic.message);
      this.project.add([{ ...diagnostic, severity: isFault ? this.severity : "warning" }]);
    }
    return written;
  }

  /** Lightdash ignores a key that it does not know. But one that misses a setting by a letter was meant as that setting. */
  private checkKeys({ known, weighty, isShared }: Settings): void {
    for (const key of this.block.keys.filter((each) => !known.includes(each))) {
      const [meant, { place, value }] = [meantBy(key, known), this.block.get(key)];
      if (!meant && isShared) continue;
      const message = `It has the unknown key "${key}".`;
      const hint = meant ? `Did you mean "${meant}"?` : "Lightdash ignores it, and so does Vernier.";
      const isWeighty =
        isShared && WEIGHED_BY_CONTENT.includes(meant ?? "")
          ? WEIGHTY_INSIDE.test(JSON.stringify(value ?? null))
          : weighty.includes(meant ?? "");
      if (isWeighty) this.refuse(new Refusal("unknown_key", message, { hint }), place);
      else this.warn("unknown_key", message, { hint }, place);
    }
  }

  /** The result of `work`, unless it refuses: then the definition is invalid. */
  attempt<T>(work: () => T, place?: Place): T | undefined {
    const result = attempt(work);
    if (!(result instanceof Refusal)) return result;
    this.refuse(result, place);
    return undefined;
  }

  refuse(refusal: Refusal, place?: Place): void {
    this.report(refusal, this.severity, place);
    this.faults.push(refusal.message);
  }

  warn(code: string, message: string, details: RefusalDetails, place?: Place): void {
    this.report(new Refusal(code, message, details), "warning", place);
  }

  private get severity(): Diagnostic["severity"] {
    return this.isDraft ? "warning" : "error";
  }

  private report(refusal: Refusal, severity: Diagnostic["severity"], place = this.block.locate(refusal.details)): void {
    const message = `${this.subject}: ${refusal.message}`;
    this.project.add([{ ...diagnosticOf(refusal, place, severity), message }]);
  }
}
