import { type Grain, grainNamed } from "../../base/grains.ts";
import { didYouMean } from "../../base/refusal.ts";
import type { Findings } from "./findings.ts";
import type { Block } from "./models/block.ts";
import { type Model, targetOf } from "./models/model.ts";

export interface DefaultTime {
  /** The dimension that `metric_time` stands for. */
  readonly time: string;
  readonly grain?: Grain;
}

/** A model's or a metric's `default_time_dimension`. A slip in it is a warning: a request for that time is refused. */
export function defaultTimeIn(model: Model, settings: Block, findings?: Findings): DefaultTime | undefined {
  const written = settings.get("default_time_dimension");
  if (!written.top) return undefined;
  const name = written.get("field").top?.text ?? written.top.text ?? "";
  const { model: owner, field } = targetOf(model, name);
  const grain = grainNamed(written.get("interval").top?.text ?? "");
  if (owner === model && field?.kind === "dimension") return { time: field.name, grain };
  const hint = didYouMean(name, model.fieldNames, "Set its field to one of the model's dates or timestamps.");
  const message = `default_time_dimension names "${name}", which is not one of the model's dimensions.`;
  findings?.warn("unknown_dimension", message, { hint }, written.place);
  return { time: name || "default_time_dimension" };
}
