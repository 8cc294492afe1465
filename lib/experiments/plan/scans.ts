import { cached, groupBy, required, unique } from "../../base/collections.ts";
import { floorTime } from "../../base/wall-clock.ts";
import type { Planning } from "../../planner/plan/planning.ts";
import { rawScanOf } from "../../planner/plan/scan/raw-scan.ts";
import { sharedBy, tableRows, without } from "../../planner/plan/scan/table-rows.ts";
import { type Step, Union } from "../../planner/plan/steps.ts";
import { within } from "../../planner/plan/time/time-sql.ts";
import { hull, intersection, type Range, widened } from "../../planner/ranges.ts";
import { attribute } from "../../planner/resolve/names/attribute.ts";
import { and, compare, isNotNull, or, when } from "../../sql/build.ts";
import { cast } from "../../sql/coerce.ts";
import { isRowArgument } from "../../sql/functions/aggregate/aggregates.ts";
import { TRUE, timeLiteral } from "../../sql/literals.ts";
import type { Column, Expr } from "../../sql/tree.ts";
import { isAggregate, isColumn, keyOf, keyOfTrees, rewrite } from "../../sql/walk.ts";
import type { Feed, GovernedFeed, WrittenFeed } from "../feeds.ts";
import type { WrittenRows } from "../written-sql.ts";

/** Which rows are a feed's, and its aggregates over them. */
export interface Fed {
  readonly isOwn: Expr;
  readonly total: Expr;
}

/** The rows of some feeds in one step. */
export interface Events {
  readonly step: Step;
  readonly id: Expr;
  readonly time?: Expr;
  readonly feeds: ReadonlyMap<Feed, Fed>;
}

/** The unit's id, and how to reach it from others. */
export interface Ids {
  readonly idType: string;
  readonly identities: ReadonlyMap<string, WrittenRows>;
}

export function stepOver({ plan }: Planning, { from, joins }: WrittenRows, hint: string, grouped = false): Step {
  const step = plan.step(hint, from, grouped);
  for (const { type, relation, on } of joins) step.join(type, relation, on);
  return step;
}

export const inUtc = ({ clock }: Planning, time: Expr): Expr => cast(clock.local(time), "timestamp");

/** On the bare column, so that partitions are pruned. It may let a little more through. */
export function around(time: Expr, { from, to }: Range): Expr {
  if (time.type === "date") return within(time, widened({ from, to: to + 1 }, "day"));
  return within(time, { from, to: to + 1 }, (bound) => ({ ...timeLiteral(bound, "timestamp"), type: time.type }));
}

/** Ids of different types are compared as text. */
export function sameId(left: Expr, right: Expr): Expr {
  return left.type === right.type
    ? compare(left, "=", right)
    : compare(cast(left, "varchar"), "=", cast(right, "varchar"));
}

/** The rows of all the feeds under the unit's id, from one scan of each source and of each identity query. */
export function eventsOf(planning: Planning, feeds: readonly Feed[], { idType, identities }: Ids): Events {
  const byIdType = [...groupBy(feeds, (feed) => feed.idType)].map(([type, ofType]) => {
    const scans = [...groupBy(ofType, (feed) => sourceKey(planning, feed)).values()].map((alike) =>
      "rows" in required(alike[0])
        ? scanWritten(planning, alike as WrittenFeed[])
        : scanGoverned(planning, alike as GovernedFeed[]),
    );
    const events = stacked(planning, scans);
    return type === idType ? events : linked(planning, events, required(identities.get(type)), [type, idType]);
  });
  return stacked(planning, byIdType);
}

function sourceKey({ clock }: Planning, feed: Feed): string {
  if ("rows" in feed) return keyOfTrees([feed.rows.from, feed.rows.joins, feed.id, feed.time]);
  const { term, keys } = feed.requested;
  return JSON.stringify([
    term.source.name,
    term.time?.name,
    keys[0]?.id,
    rawScanOf(clock, [feed.requested]).reshapedBy,
  ]);
}

/** The feed with each value that it reads of a row replaced. */
function moved({ isOwn, total }: Fed, move: (value: Expr) => Expr, moveTest = move): Fed {
  const overMoved = rewrite(total, (node) =>
    isAggregate(node)
      ? { ...node, args: node.args.map((arg, at) => (isRowArgument(node, at) ? move(arg) : arg)) }
      : undefined,
  );
  return { isOwn: moveTest(isOwn), total: overMoved };
}

/**
 * A value is computed only in its feed's own rows, as it might fail in others. A bare column or a constant cannot, so
 * feeds that share a scan need no copy of one each.
 */
function defined(step: Step, name: string, fed: Fed, sharesColumns = false): Fed {
  const isShared = sharesColumns && fed.isOwn !== TRUE;
  const define = (value: Expr) =>
    isShared && value.kind === "literal"
      ? value
      : step.define(`${name}_value`, isShared && isColumn(value) ? value : when(fed.isOwn, value));
  return moved(fed, define, (test) => (test === TRUE ? TRUE : step.define(`is_${name}`, test)));
}

function scanWritten(planning: Planning, feeds: readonly WrittenFeed[]): Events {
  const { name, rows, id, time } = required(feeds[0]);
  const step = stepOver(planning, rows, `${name}_rows`);
  const shared = sharedBy(feeds.map((feed) => feed.rows.where));
  const ownOf = (feed: WrittenFeed) => without(shared)(feed.rows.where);
  step.where.push(time ? around(time, hull(feeds.map(({ range }) => range))) : TRUE, shared, or(feeds.map(ownOf)));
  const fed = (feed: WrittenFeed) => defined(step, feed.name, { isOwn: ownOf(feed), total: feed.total }, true);
  return {
    step,
    id: step.define("id", id),
    time: time && step.define("time", inUtc(planning, time)),
    feeds: new Map(feeds.map((feed) => [feed, fed(feed)])),
  };
}

function scanGoverned(planning: Planning, feeds: readonly GovernedFeed[]): Events {
  const { from, to } = hull(feeds.map(({ range }) => range));
  const measures = feeds.map(({ requested }) => {
    const range = intersection([
      requested.rowRange,
      { from: floorTime(from, required(requested.term.time).grain), to: to + 1 },
    ]);
    return { ...requested, rowRange: range, scanRange: range };
  });
  const rows = tableRows(planning, measures, false);
  const { step, scope } = rows;
  const first = required(measures[0]);
  const own = required(first.term.time);
  const fed = (feed: GovernedFeed, requested = required(measures[feeds.indexOf(feed)])) =>
    defined(step, feed.name, { isOwn: rows.mask(requested), total: rows.measured(requested) });
  return {
    step,
    id: step.define("id", rows.field(required(first.keys[0]), first)),
    // As it is stored: truncated to a day, a purchase would seem to come before that day's exposure.
    time: scope.step.define("time", inUtc(planning, scope.uncut(attribute([], own), own))),
    feeds: new Map(feeds.map((feed) => [feed, fed(feed)])),
  };
}

function stacked({ plan }: Planning, parts: readonly Events[]): Events {
  if (parts.length === 1) return required(parts[0]);
  const union = new Union(
    plan,
    "all_events",
    parts.map(({ step }) => step),
  );
  const idType = unique(parts.map(({ id }) => id.type)).length === 1 ? required(parts[0]).id.type : "varchar";
  const feeds = parts.flatMap(({ step, feeds: own }) => {
    const known = new Map<string, Column>();
    const move = (value: Expr) =>
      cached(known, keyOf(value), () =>
        union.define(value.kind === "column" ? value.name : "is_own", value.type, [[step, value]]),
      );
    return [...own].map(([feed, fed]): [Feed, Fed] => [feed, moved(fed, move)]);
  });
  return {
    step: plan.step("events", union),
    id: union.define(
      "id",
      idType,
      parts.map(({ step, id }) => [step, cast(id, idType)]),
    ),
    time: union.define(
      "time",
      "timestamp",
      parts.flatMap(({ step, time }) => (time ? [[step, time] as const] : [])),
    ),
    feeds: new Map(feeds),
  };
}

/** A row counts for each unit that its id is linked to, and once for each. */
function linked(
  planning: Planning,
  events: Events,
  links: WrittenRows,
  [own, units]: readonly [string, string],
): Events {
  const pairs = stepOver(planning, links, "identities", true);
  const [from, to] = [pairs.define(own, links.column(own)), pairs.define(units, links.column(units))];
  pairs.where.push(and([links.where, isNotNull(links.column(units))]));
  const step = events.step.next("linked");
  step.join("inner", pairs, sameId(events.id, from));
  return { ...events, step, id: to };
}
