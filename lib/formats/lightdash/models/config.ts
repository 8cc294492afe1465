import type * as z from "zod";
import type { Parameter } from "../../../model/parameters.ts";
import { type FlavourName, flavourOfWarehouse } from "../../../sql/flavours/flavours.ts";
import type { Collector } from "../../collector.ts";
import { parseAt } from "../../schema-errors.ts";
import type { YamlValue } from "../../yaml/tree.ts";
import { Block } from "./block.ts";
import * as schemas from "./schemas.ts";

export const isLightdashConfig = (path: string): boolean => /(^|[\\/])lightdash\.config\.ya?ml$/i.test(path);

/** What `lightdash.config.yml` says to all models. */
export interface Config {
  readonly flavour?: FlavourName;
  readonly caseSensitive?: boolean;
  readonly parameters: ReadonlyMap<string, Parameter>;
  readonly granularities: ReadonlyMap<string, z.output<typeof schemas.granularity>>;
  /** The intervals that a time of this type has beside the usual ones. */
  moreIntervals(type: string): string[];
}

/** Lightdash sets it from a dashboard's date zoom, and leaves it empty elsewhere. */
const DATE_ZOOM: [string, Parameter] = ["date_zoom", { default: "" }];

export function readConfig(documents: readonly YamlValue[], project: Collector): Config {
  const config = new Block(documents, documents[0]?.place ?? { file: "", line: 1, column: 1 });
  const defaults = config.get("defaults");
  const warehouse = config.get("warehouse").get("type").top?.text;
  return {
    flavour: warehouse === undefined ? undefined : flavourOfWarehouse(warehouse),
    caseSensitive: schemas.asFlag(defaults.get("case_sensitive").value) === false ? false : undefined,
    parameters: new Map([DATE_ZOOM, ...parametersIn(config, project)]),
    granularities: new Map(entriesOf(config.get("custom_granularities"), schemas.granularity, "interval", project)),
    moreIntervals: (type) =>
      defaults
        .get("additional_time_intervals")
        .get(type)
        .items.flatMap(({ text }) => text ?? []),
  };
}

export function parametersIn(owner: Block, project: Collector): [string, Parameter][] {
  return entriesOf(owner.get("parameters"), schemas.parameter, "parameter", project).map(([name, written]) => {
    const { type, options, multiple, label, description } = written;
    const isOpen = written.allow_custom_values || written.options_from_dimension !== undefined || !options?.length;
    const parameter = {
      type: type === "string" ? undefined : type,
      default: written.default,
      options: isOpen ? undefined : options,
      multiple: multiple || Array.isArray(written.default) || undefined,
    };
    return [name, { ...parameter, label, description }];
  });
}

/** One that cannot be read is left out with a warning. What reads it then has the error. */
function entriesOf<T>(map: Block, schema: z.ZodType<T>, kind: string, project: Collector): [string, T][] {
  return map.entries.flatMap(([name, { top }]) => {
    const { value, errors = [] } = top ? parseAt(schema, top, `The ${kind} "${name}"`) : {};
    project.add(errors.map((error) => ({ ...error, severity: "warning" })));
    return value === undefined ? [] : [[name, value]];
  });
}
