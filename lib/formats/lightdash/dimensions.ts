import { unique } from "../../base/collections.ts";
import { didYouMean } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Dimension } from "../../model/definitions.ts";
import { DEFAULT_INTERVALS, INTERVAL_NAMES, type IntervalName } from "../../model/intervals.ts";
import { unenforceable, withholding } from "./access/rules.ts";
import type { Findings } from "./findings.ts";
import type { DimensionSource, Model } from "./models/model.ts";
import * as schemas from "./models/schemas.ts";
import { presentationOf } from "./presentation.ts";
import type { SqlReader } from "./sql.ts";

const grainOf = (type?: string) => (type === "date" ? "day" : type === "timestamp" ? "nanosecond" : undefined);

/**
 * The dimension, and one more for each of its custom intervals. An invalid dimension is withheld, with its fault as the
 * reason, so that the rest of its model is served.
 */
export function readDimension(model: Model, source: DimensionSource, reader: SqlReader, owner: Findings): Dimension[] {
  const { name, block, column } = source;
  const { isStandalone } = model.source;
  const findings = owner.about(`The dimension "${model.name}.${name}"`, block);
  const written = findings.parse(isStandalone && column ? schemas.standaloneDimension : schemas.dimension);
  const beside = column && !isStandalone ? owner.about(`The column "${model.name}.${name}"`, column.meta) : undefined;
  beside?.parse(schemas.column);
  const rule = unenforceable(model, source);
  const sql = rule ? undefined : findings.attempt(() => reader.read(written.sql));
  const { description = column?.node.get("description").text || undefined, ...shown } = presentationOf(
    written,
    findings,
  );
  const { intervals, custom } = intervalsOf(model, written, findings);
  const dimension: Dimension = {
    name,
    sql: sql ?? columnSql(source),
    grain: grainOf(written.type),
    intervals,
    caseSensitive: written.case_sensitive,
    utcOnly: (written.convert_timezone === false && (written.type ?? "timestamp") === "timestamp") || undefined,
    withheld: findings.fault ?? beside?.fault ?? withholding(rule, findings),
    description,
    ...shown,
  };
  const added = custom.filter((interval) => !model.field(`${name}_${interval}`));
  return [dimension, ...added.flatMap((interval) => customInterval(model, dimension, interval, reader, findings))];
}

/** Every flavour reads a name in backticks; not all read one in double quotes. */
const quotedName = (name: string) => `\`${name.replaceAll("`", "``")}\``;

export const tableColumn = (name: string): string => `\${TABLE}.${name.split(".").map(quotedName).join(".")}`;

/** As in Lightdash, an additional dimension without SQL stands for the column of its own name. */
const columnSql = ({ name, column }: DimensionSource) =>
  column && column.name !== name ? tableColumn(column.name) : undefined;

const standardInterval = (name: string) => INTERVAL_NAMES.find((each) => each === foldName(name));

function intervalsOf(
  model: Model,
  { type, time_intervals: written = true }: schemas.WrittenDimension,
  findings: Findings,
): { intervals?: IntervalName[]; custom: string[] } {
  const { granularities, moreIntervals } = model.surroundings.config;
  if (written === false) return { intervals: [], custom: [] };
  // Where only the table knows the type, it may have any standard interval that the project adds, and no custom one.
  const more = type ? moreIntervals(type) : ["date", "timestamp"].flatMap(moreIntervals).filter(standardInterval);
  if (written === true && more.length === 0) return { custom: [] };
  const listed = unique(written === true ? [...DEFAULT_INTERVALS, ...more] : written);
  const others = type === undefined || grainOf(type) ? listed.filter((name) => !standardInterval(name)) : [];
  for (const name of others.filter((each) => !granularities.has(each))) {
    findings.warn("unknown_interval", `"${name}" is neither a standard interval nor a custom granularity.`, {
      text: name,
      hint: didYouMean(name, [...INTERVAL_NAMES, ...granularities.keys()], "Define it in lightdash.config.yml."),
    });
  }
  return { intervals: unique(listed.flatMap((name) => standardInterval(name) ?? [])), custom: others };
}

function customInterval(model: Model, time: Dimension, name: string, reader: SqlReader, owner: Findings): Dimension[] {
  const granularity = model.surroundings.config.granularities.get(name);
  if (!granularity) return [];
  const findings = owner.about(`The interval "${name}" of "${model.name}.${time.name}"`, model.meta, true);
  const sql = findings.attempt(() =>
    reader.read(granularity.sql.replaceAll(/\$\{COLUMN\}/g, () => `\${${time.name}}`)),
  );
  const { description, groups, hidden } = time;
  const shown = { label: granularity.label, description, groups, hidden };
  const withheld = time.withheld ?? findings.fault;
  return [{ name: `${time.name}_${name}`, sql, grain: grainOf(granularity.type), intervals: [], withheld, ...shown }];
}
