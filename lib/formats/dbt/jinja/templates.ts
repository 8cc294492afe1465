import { attempt, quoted, Refusal } from "../../../base/refusal.ts";
import type { YamlValue } from "../../yaml/tree.ts";
import {
  Float,
  hasJinja,
  type JinjaFunctions,
  namedArguments,
  render,
  TemplateBudget,
  unfillable,
} from "./interpreter.ts";

/** What dbt leaves as it is: raw blocks, and the names that MetricFlow fills in later. */
const KEPT =
  /\{%-?\s*raw\s*-?%\}([\s\S]{0,20000}?)\{%-?\s*endraw\s*-?%\}|\{\{-?\s*(?:Dimension|TimeDimension|Entity|Metric)\s*\([^{}]*\}\}/gi;
/** A character for private use, which marks where kept text goes. */
const MARK = "\uf8f0";
const UNREAD_KEYS = /hook|on-run|query-comment/;
const REMARKS =
  /^(description|label|meta|metadata|config|tags|exports|docs|group|owners?|hierarchies|(create_metric_)?display_name)$/;
const MOST_NESTED_VARS = 10;

/** Where a template's values come from. Earlier maps of vars override later ones. */
export interface TemplateScope {
  readonly vars: readonly YamlValue[];
  /** Those that were given with the deployment. Only they stand in for environment variables. */
  readonly given: readonly YamlValue[];
  /** For a var that has neither a value nor a default. */
  readonly fallback?: readonly YamlValue[];
  readonly docs?: ReadonlyMap<string, string>;
}

/** Has the last word on the `expr` of the thing called `name`. `filled` is absent if the template could not be filled in. */
export type ExpressionReview = (name: unknown, template: string, filled?: string) => string | undefined;

/** Fills in `var()`, `env_var()` and `doc()`. Nothing is ever read from this process's environment. */
export class Templates {
  /** What was filled in with the default of an environment variable. */
  readonly assumed = new Set<string>();
  private defaultsTaken = 0;
  private readonly budget = new TemplateBudget();
  private readonly reasons = new Map<string, Refusal>();

  /** The same value with its texts filled in. A text that cannot be stays as it is, for whatever reads it to refuse. */
  filled(node: YamlValue, scope: TemplateScope, review?: ExpressionReview): YamlValue {
    const functions = this.functionsIn(scope);
    return node.withTexts((text, key, owner) => {
      if (!hasJinja(text) || UNREAD_KEYS.test(key)) return text;
      const before = this.defaultsTaken;
      const outcome = attempt(() => this.fill(text, functions));
      if (outcome instanceof Refusal) this.reasons.set(text, outcome);
      else if (this.defaultsTaken > before) this.assumed.add(outcome);
      const own = outcome instanceof Refusal ? undefined : outcome;
      return (key === "expr" && review ? review(owner, text, own) : own) ?? text;
    });
  }

  /** Throws if the text is a template that could not be filled in. */
  check(text: string): void {
    const offset = text.replace(KEPT, (kept) => " ".repeat(kept.length)).search(/\{[{%]/);
    if (offset < 0) return;
    const reason = this.reasons.get(text) ?? unfillable("it is left in the text");
    throw new Refusal("unsupported", `The template in ${quoted(text)} needs dbt to fill it in: ${reason.message}.`, {
      text,
      offset,
      hint: reason.details.hint ?? "Write the value out, or run dbt parse and pass --manifest target.",
    });
  }

  /** The same for each text of a definition that could change a number. */
  checkAll(value: unknown): void {
    if (typeof value === "string") this.check(value);
    else if (typeof value === "object" && value !== null)
      for (const [key, part] of Object.entries(value)) if (!REMARKS.test(key)) this.checkAll(part);
  }

  namedArguments(call: string, wanted: readonly string[], scope: TemplateScope): Record<string, unknown> {
    return namedArguments(call, wanted, this.functionsIn(scope), this.budget);
  }

  private fill(text: string, functions: JinjaFunctions): string {
    const kept: string[] = [];
    const marked = text.replace(KEPT, (whole, raw) => `${MARK}${kept.push(raw ?? whole) - 1}${MARK}`);
    const filled = hasJinja(marked) ? render(marked, functions, this.budget) : marked;
    return filled.replace(new RegExp(`${MARK}(\\d+)${MARK}`, "g"), (whole, index) => {
      this.budget.spend(kept[index]?.length ?? 0);
      return kept[index] ?? whole;
    });
  }

  private functionsIn(scope: TemplateScope, depth = 0): JinjaFunctions {
    const lookUp = (what: string, maps: readonly YamlValue[], args: unknown[], named: Record<string, unknown>) => {
      const name = String(args[0]);
      const found = maps.find((map) => map.has(name));
      if (found) return this.valueIn(found.get(name), scope, depth);
      const usual = args.length > 1 ? args[1] : named.default;
      if (usual !== undefined && maps === scope.given) {
        this.defaultsTaken++;
        this.assumed.add(String(usual));
      }
      if (usual !== undefined) return usual;
      const later = scope.fallback?.find((map) => map.has(name));
      if (later) return this.valueIn(later.get(name), scope, depth);
      throw unfillable(`the ${what} "${name}" has no value`, `Pass --vars '{${name}: VALUE}', or give it a default.`);
    };
    return {
      var: (args, named) => lookUp("var", scope.vars, args, named),
      env_var: (args, named) => lookUp("environment variable", scope.given, args, named),
      doc: (args) => {
        const text = scope.docs?.get(args.join("."));
        if (text === undefined) throw unfillable(`there is no docs block "${args.join(".")}"`);
        return text;
      },
    };
  }

  /** As dbt's YAML 1.1 reads it. A var may itself be a template. */
  private valueIn(node: YamlValue, scope: TemplateScope, depth: number): unknown {
    const { value, text, written } = node;
    this.budget.spend(10);
    if (typeof value === "number") return /[.]/.test(written) ? new Float(value) : value;
    if (Array.isArray(value)) return node.items.map((item) => this.valueIn(item, scope, depth));
    if (typeof value === "object")
      return Object.fromEntries(node.keys.map((key) => [key, this.valueIn(node.get(key), scope, depth)]));
    if (/^(yes|no|on|off)$/i.test(written)) return /^(yes|on)$/i.test(written);
    if (text === undefined || !hasJinja(text)) return value;
    if (depth >= MOST_NESTED_VARS) throw unfillable("its vars refer to each other");
    return this.fill(text, this.functionsIn(scope, depth + 1));
  }
}
