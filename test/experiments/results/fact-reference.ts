// Fact metrics worked out unit by unit in plain JavaScript, from GrowthBook's own fields. Times are in hours.

const total = (values) => values.reduce((a, b) => a + b, 0);
const mean = (values) => (values.length > 0 ? total(values) / values.length : 0);
const dayOf = (hours) => Math.floor(hours / 24);
const Z = 1.959963984540054;

function covariance(xs, ys) {
  const [mx, my] = [mean(xs), mean(ys)];
  return xs.length > 1 ? total(xs.map((x, at) => (x - mx) * (ys[at] - my))) / (xs.length - 1) : 0;
}

export function quantile(values, level) {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = level * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
  return sorted.length > 0 ? below + (rank % 1) * (above - below) : undefined;
}

export const passing = (rows, { rowFilters = [] }) =>
  rows.filter((row) => rowFilters.every(({ values: [kind] }) => row.kind !== null && row.kind !== kind));

export function unitValue({ column, aggregation, aggregateFilter, aggregateFilterColumn }, rows) {
  const amounts = rows.flatMap(({ amount }) => amount ?? []);
  if (aggregateFilter) {
    const sum = aggregateFilterColumn === "$$count" ? rows.length : total(amounts);
    return Number(aggregateFilter === "< 2" ? sum < 2 : sum >= 3 && sum !== 5);
  }
  if (column === "$$distinctUsers") return Number(rows.length > 0);
  if (column === "$$count") return rows.length;
  if (column === "$$distinctDates") return new Set(rows.map(({ at }) => dayOf(at))).size;
  if (aggregation === "count distinct") return new Set(amounts).size;
  return aggregation === "max" && amounts.length > 0 ? Math.max(...amounts) : total(amounts);
}

function counts(at, origin, { type, delayValue: delay, windowValue: length }, end) {
  if (at < origin + delay) return false;
  return type === "conversion" ? at <= origin + delay + length : at <= end && (type === "none" || at >= end - length);
}

function daysOpen(origin, { type, delayValue, windowValue }, end) {
  const from = Math.max(origin + Math.max(delayValue, 0), type === "lookback" ? end - windowValue : -Infinity);
  return Math.max(1, dayOf(type === "conversion" ? from + windowValue : end) - dayOf(from) + 1);
}

/** For each unit: its rows that count, and its capped value and covariate. */
function sideOf(metric, side, units, { rowsOf, end, lead }) {
  const { metricType, windowSettings: window, cappingSettings: cap } = metric;
  const own = units.map(({ user, first, origin }) => {
    const all = passing(rowsOf(side.factTableId, user), side);
    const rows = all.filter(({ at }) => counts(at, origin, window, end));
    const days = metricType === "dailyParticipation" ? daysOpen(origin, window, end) : 1;
    const earlier = all.filter(({ at }) => at >= first + lead - 24 && at < first + lead);
    return { rows, now: unitValue(side, rows) / days, before: unitValue(side, earlier) };
  });
  const ranked = own.map(({ now }) => now).filter((value) => value !== 0 || !cap?.ignoreZeros);
  const isCapped = cap && ["mean", "ratio", "dailyParticipation"].includes(metricType);
  const most = (isCapped && cap.type === "percentile" ? quantile(ranked, cap.value) : isCapped && cap.value) ?? false;
  const capped = (value) => (most === false ? value : Math.min(value, most));
  return own.map(({ rows, now, before }) => ({ rows, now: capped(now), before: capped(before) }));
}

function quantileOf({ type, quantile: level, ignoreZeros }, units) {
  const lists = units.map(({ top }) =>
    (type === "unit" ? [top.now] : top.rows.flatMap(({ amount }) => amount ?? [])).filter(
      (x) => x !== 0 || !ignoreZeros,
    ),
  );
  const values = lists.flat();
  const n = values.length;
  if (n === 0) return { mean: 0, variance: 0 };
  const estimate = quantile(values, level);
  const widthAt = (size) => {
    const reach = Z * Math.sqrt((level * (1 - level)) / size);
    return quantile(values, Math.min(level + reach, 1 - 1e-8)) - quantile(values, Math.max(level - reach, 1e-8));
  };
  let size = 100;
  while (size * 2 < n) size *= 2;
  while (size > 100 && widthAt(size) === 0) size /= 2;
  let variance = (size / n) * (n - 1) * (widthAt(size) / (2 * Z)) ** 2;
  if (type === "event") {
    const [s, all] = [lists.map((list) => list.filter((x) => x <= estimate).length), lists.map(({ length }) => length)];
    const share = mean(s) / mean(all);
    const spread = covariance(s, s) - 2 * covariance(s, all) * share + covariance(all, all) * share ** 2;
    variance *= ((Math.max(spread, 0) / (units.length * mean(all) ** 2)) * n) / (level * (1 - level));
  }
  return { mean: estimate, variance: n >= 100 ? Math.max(variance, 1e-5) : variance };
}

/** A mean or a ratio, and each unit's pull on it. The variance of those pulls is the delta method's. */
function linear(units, when) {
  const tops = units.map(({ top }) => top[when]);
  if (!units[0]?.bottom) return { mean: mean(tops), pulls: tops };
  const bottoms = units.map(({ bottom }) => bottom[when]);
  if (total(bottoms) === 0) return { mean: 0, pulls: tops.map(() => 0), isUndefined: true };
  const ratio = total(tops) / total(bottoms);
  return { mean: ratio, pulls: tops.map((top, at) => (top - ratio * bottoms[at]) / mean(bottoms)) };
}

function thetaOf(arms, isRatio) {
  const parts = (isRatio ? arms : [arms.flat()]).map((units) => [linear(units, "now"), linear(units, "before")]);
  const spread = total(parts.map(([, before]) => covariance(before.pulls, before.pulls)));
  if (spread < 1e-12 || parts.some(([, before]) => before.isUndefined)) return 0;
  return total(parts.map(([now, before]) => covariance(now.pulls, before.pulls))) / spread;
}

/** For both variations: users, mean, standard deviation and uplift. `units` are all, in any variation. */
export function factArms(metric, units, isInSlice, context) {
  const [tops, bottoms] = [metric.numerator, metric.denominator].map(
    (side) => side && sideOf(metric, side, units, context),
  );
  const measured = units.map((unit, at) => ({ ...unit, top: tops[at], bottom: bottoms?.[at] })).filter(isInSlice);
  const arms = ["0", "1"].map((variation) => measured.filter((unit) => unit.variation === variation));
  const estimates = arms.map((arm) => {
    if (metric.quantileSettings) return quantileOf(metric.quantileSettings, arm);
    const { mean, pulls } = linear(arm, "now");
    const isBinomial = ["proportion", "retention"].includes(metric.metricType);
    return { mean, variance: isBinomial ? mean * (1 - mean) : covariance(pulls, pulls) };
  });
  const theta = context.usesCuped && !metric.quantileSettings ? thetaOf(arms, bottoms !== undefined) : 0;
  const [a, b] = estimates.map(({ mean }, at) => mean - (theta && theta * linear(arms[at], "before").mean));
  return estimates.map(({ mean, variance }, at) => ({
    users: arms[at].length,
    mean,
    stddev: Math.sqrt(variance),
    uplift: at === 0 ? null : (b - a) / Math.abs(estimates[0].mean),
  }));
}
