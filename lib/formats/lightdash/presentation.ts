import { unique } from "../../base/collections.ts";
import { attempt, didYouMean, Refusal } from "../../base/refusal.ts";
import { checkDisplay } from "../../display/check.ts";
import type { Dimension } from "../../model/definitions.ts";
import type { Findings } from "./findings.ts";
import { fieldId, type Model, targetOf } from "./models/model.ts";
import type { WrittenField } from "./models/schemas.ts";

type Presentation = Pick<Dimension, "label" | "description" | "display" | "groups" | "hidden">;

/** A format changes no number, so one that cannot be shown is dropped with a warning. */
export function presentationOf(written: WrittenField, findings: Findings): Presentation {
  const { label, description, format, round, compact, hidden, group_label } = written;
  const display = [format, round, compact].some((each) => each !== undefined) ? { format, round, compact } : undefined;
  const fault = display && checkDisplay(display);
  if (fault) findings.warn("invalid_format", fault, { hint: "Its values are shown in the default format." });
  return {
    label,
    description: description || undefined,
    display: fault ? undefined : display,
    groups: written.groups ?? (group_label === undefined ? undefined : [group_label]),
    hidden: hidden || undefined,
  };
}

/** Writes out a list of fields, in which `name*` stands for one of the model's sets and `-name` leaves a field out. */
export function expandSets(model: Model | undefined, list: readonly string[], trail: string[] = []): string[] {
  const sets = new Map(model?.meta.get("sets").entries);
  const expand = (item: string): string[] => {
    if (!item.endsWith("*")) return [item];
    const name = item.slice(0, -1);
    const set = sets.get(name);
    if (set && !trail.includes(name))
      return expandSets(
        model,
        set.get("fields").items.flatMap(({ text }) => text ?? []),
        [...trail, name],
      );
    throw new Refusal("invalid_value", set ? `The set "${name}" contains itself.` : `There is no set "${name}".`, {
      text: item,
      hint: didYouMean(name, set ? [] : sets.keys(), "Check the model's sets."),
    });
  };
  const leftOut = list.filter((item) => item.startsWith("-")).flatMap((item) => expand(item.slice(1)));
  const listed = list.filter((item) => !item.startsWith("-")).flatMap(expand);
  return unique(listed).filter((item) => !leftOut.includes(item));
}

/** The columns of a drill-down, as a request spells them. */
export function drillFieldsOf(model: Model, list: string[] | undefined, findings: Findings): string[] | undefined {
  const listed = attempt(() => expandSets(model, list ?? []));
  if (listed instanceof Refusal) findings.warn(listed.code, listed.message, listed.details);
  const fields = (listed instanceof Refusal ? [] : listed).flatMap((reference) => {
    const target = targetOf(model, reference);
    if (!target.model || target.field?.kind === "dimension") return [fieldId(target.alias, target.name)];
    // Lightdash's own pages can show a metric for each row.
    if (target.field) return [];
    findings.warn("unknown_dimension", `"${reference}" is not a dimension, so a drill-down does not show it.`, {
      text: reference,
      hint: didYouMean(target.name, target.model.fieldNames, "List only dimensions."),
    });
    return [];
  });
  return fields.length > 0 ? unique(fields) : undefined;
}
