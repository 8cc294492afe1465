import { foldName } from "../../model/catalog.ts";
import { and, or } from "../../sql/build.ts";
import { TRUE } from "../../sql/literals.ts";
import { type Expr, itemsOf, type Query, type Relation, type Select, type Statement } from "../../sql/tree.ts";
import { isTemporal } from "../../sql/types.ts";
import {
  conjunctsOf,
  contains,
  findAll,
  isAggregate,
  isColumn,
  isWindowed,
  readsPartitions,
  replaceColumns,
} from "../../sql/walk.ts";
import { within } from "../plan/time/time-sql.ts";
import { nameOf } from "../policies/table-reads.ts";
import { withSubqueries } from "../simplify/queries.ts";
import { partitionsHolding } from "./predicate.ts";
import { type Ranges, timesPassing } from "./time-ranges.ts";

/** One read of a table whose partitions are declared. */
export interface PartitionedScan {
  readonly table: Relation & { kind: "table" };
  /** What every row that matters passes, over the table's own alias among others. */
  readonly condition: Expr;
  /** The times that those rows can have. */
  readonly times: Ranges;
}

/**
 * Wherever a statement bounds the time of a partitioned table, bounds its partition columns too. It works on finished
 * statements, so it serves users' SQL as well as the planner's, and no fingerprint sees it.
 */
export function pruned(statement: Statement, onScan: (scan: PartitionedScan) => void = () => {}): Statement {
  const pruner = new Pruner(statement.constants, onScan);
  return {
    ...statement,
    with: statement.with.map(({ name, query }) => ({ name, query: pruner.query(query, TRUE) })),
    select: pruner.select(statement.select, TRUE),
  };
}

/** In a condition on a query's rows, the table of the query's columns, which are named by their positions. */
const OUTPUT = "(output)";

class Pruner {
  constructor(
    private readonly constants: Statement["constants"],
    private readonly onScan: (scan: PartitionedScan) => void,
  ) {}

  /** Only those of the query's rows that pass `wanted` matter to its reader. */
  query(query: Query, wanted: Expr): Query {
    if (query.kind === "select") return this.select(query, wanted);
    return { ...query, branches: query.branches.map((branch) => this.query(branch, wanted)) };
  }

  select(given: Select, wanted: Expr): Select {
    if (!readsPartitions(given)) return given;
    const select = withSubqueries(given, (query) => this.query(query, TRUE));
    const { from, joins = [], where = TRUE } = select;
    if (!from) return select;
    const isEnclosed = joins.every(({ type }) => type !== "right" && type !== "full");
    const inner = isEnclosed ? joins.flatMap(({ type, on }) => (type === "inner" && on ? [on] : [])) : [];
    const known = and([where, onInputs(select, wanted), ...inner]);

    const first = this.relation(from, known);
    const added = [first.bounds];
    const joined = joins.map((join) => {
      const isMatched = join.on && (join.type === "inner" || join.type === "left");
      const condition = isMatched ? and([known, join.on, this.carriedOver(join.on, known, join.relation)]) : known;
      const { relation, bounds } = this.relation(join.relation, condition);
      // A left join must keep the rows that find no match, so its bounds belong to the match.
      if (isMatched) return { ...join, relation, on: and([join.on, bounds]) };
      added.push(bounds);
      return { ...join, relation };
    });
    const bounded = and([where, ...added]);
    return { ...select, from: first.relation, joins: joined, where: bounded === TRUE ? undefined : bounded };
  }

  private relation(relation: Relation, condition: Expr): { relation: Relation; bounds: Expr } {
    if (relation.kind === "query") {
      const positions = new Map(itemsOf(relation.query).map(({ name }, at) => [foldName(name), String(at)]));
      const wanted = replaceColumns(condition, (read) => {
        const at = read.table === relation.alias ? positions.get(foldName(read.name)) : undefined;
        return at === undefined ? { ...read, table: ELSEWHERE } : { ...read, table: OUTPUT, name: at };
      });
      return { relation: { ...relation, query: this.query(relation.query, wanted) }, bounds: TRUE };
    }
    if (relation.kind !== "table" || !relation.partitioning) return { relation, bounds: TRUE };
    const alias = nameOf(relation);
    const time = replaceColumns(relation.partitioning.time, (read) => ({ ...read, table: alias }));
    const times = timesPassing(condition, time, this.constants);
    this.onScan({ table: relation, condition, times });
    return { relation, bounds: partitionsHolding(relation.partitioning, times, alias) };
  }

  /** Where a join matches two times, the bounds of the one hold for the other. */
  private carriedOver(on: Expr, known: Expr, joined: Relation): Expr {
    const isJoined = (side: Expr) => contains(side, (node) => isColumn(node) && node.table === nameOf(joined));
    const bounds = conjunctsOf(on).map((conjunct) => {
      const sides = conjunct.kind === "operation" && conjunct.operator === "=" ? conjunct.args : [];
      const [own, other] = [sides.find(isJoined), sides.find((side) => !isJoined(side))];
      if (!own || !other || !isTemporal(own.type)) return TRUE;
      const whole = ({ from, to }: Ranges[number]) => ({ from: Math.floor(from), to: Math.ceil(to) });
      return or(timesPassing(known, other, this.constants).map((range) => within(own, whole(range))));
    });
    return and(bounds);
  }
}

/** The table of columns that say nothing about the query at hand. */
const ELSEWHERE = "(elsewhere)";

/** A condition on a select's rows as one on the rows that it reads, as far as leaving others out changes none of them. */
function onInputs({ items, limit, offset, groupBy }: Select, wanted: Expr): Expr {
  if (wanted === TRUE || limit !== undefined || offset !== undefined) return TRUE;
  const windows = items.flatMap(({ expr }) => findAll(expr, isWindowed));
  const aggregatesAll = !groupBy?.length && items.some(({ expr }) => contains(expr, isAggregate));
  if (windows.length > 0 || aggregatesAll) return TRUE;
  return replaceColumns(wanted, (read) => {
    const expr = read.table === OUTPUT ? items[Number(read.name)]?.expr : undefined;
    return expr && !contains(expr, isAggregate) ? expr : { ...read, table: ELSEWHERE };
  });
}
