import type { VNode } from "preact";
import { groupBy } from "../../../base/collections.ts";
import { counted } from "../../../display/counted.ts";
import type { Result } from "../api/runs.ts";
import type { AnalysisRequest, Metric } from "../api/types.ts";
import { valueText } from "../explore/filters.ts";
import { metricHref } from "../route.ts";
import { useSession } from "../session.ts";
import { digits, inWords } from "../text.ts";
import { Failure, Notice } from "../ui/notices.tsx";
import { useAction } from "../ui/use-load.ts";
import { type Estimate, estimatesOf, verdictOf } from "./analysis.ts";

/** Below this chance of so uneven a split, the assignment is taken to be broken. */
const MISMATCH = 0.001;

const percent = (value: number, options?: Intl.NumberFormatOptions) =>
  digits(value, { style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1, ...options });
const change = (value: number) => percent(value, { signDisplay: "exceptZero" });

function evidenceText({ chance_to_beat_control: chance, p_value: p }: Estimate): string {
  if (p !== null) return p < 0.001 ? "< 0.001" : p.toFixed(3);
  if (chance === null) return "";
  return chance > 0.999 ? "> 99.9%" : chance < 0.001 ? "< 0.1%" : percent(chance);
}

export function Intervals({ result, loadMore }: { result: Result<AnalysisRequest>; loadMore(): Promise<void> }): VNode {
  const { metricNamed } = useSession();
  const more = useAction(loadMore);
  const estimates = estimatesOf(result);
  const { dimension } = result.request;
  const notices = result.notices.map(({ code, message }) => (
    <Notice key={message} tone={code === "defaults_applied" ? "info" : "warn"}>
      {message}
    </Notice>
  ));
  const isUnmatched = result.notices.some(({ code }) => code !== "defaults_applied");
  if (isUnmatched && estimates.every(({ users }) => users === 0)) return <>{notices}</>;
  const isFrequentist = estimates.some(({ p_value }) => p_value !== null);
  const hasOwnLevel = isFrequentist && result.notices.some(({ code }) => code === "defaults_applied");
  const isCorrected = result.columns.some(({ name }) => name === "p_value_adjusted");
  const reach = estimates.reduce((most, each) => Math.max(most, -(each.ci_low ?? 0), each.ci_high ?? 0), 0.01);
  const twice = estimates[0]?.multiple_exposures ?? 0;
  const uneven = estimates.some(({ srm_p_value: p }) => p !== null && p < MISMATCH);

  return (
    <>
      {notices}
      {uneven && (
        <Notice tone="bad">
          Units are not split between the variations as the weights say{dimension && ", in at least one group"}.
          Distrust these results.
        </Notice>
      )}
      {twice > 0 && <Notice tone="warn">Left out: {counted(twice, "unit")} seen in more than one variation.</Notice>}
      <section class="card stack" aria-label="Intervals">
        <div class="scrolls">
          <table class="intervals">
            <thead>
              <tr>
                {dimension && <th scope="col">{inWords(dimension.replace(/^\w+:/, ""))}</th>}
                <th scope="col">Variation</th>
                <th scope="col" class="number wide-only">
                  Units
                </th>
                <th scope="col" class="number wide-only">
                  Mean
                </th>
                <th scope="col" class="number">
                  Change
                </th>
                <th scope="col" class="centre">
                  {hasOwnLevel ? "Interval" : "95% interval"}
                </th>
                <th scope="col" class="number wide-only">
                  {isFrequentist ? "p-value" : "Chance to win"}
                </th>
                <th scope="col">Verdict</th>
              </tr>
            </thead>
            {[...groupBy(estimates, ({ metric }) => metric)].map(([name, own]) => {
              const { label = name, direction } = metricNamed(name) ?? {};
              return (
                <tbody key={name}>
                  <tr>
                    <th scope="rowgroup" colSpan={dimension ? 8 : 7}>
                      <a href={metricHref(name)}>{label}</a>{" "}
                      <span class="muted small">{direction?.replaceAll("_", " ")}</span>
                    </th>
                  </tr>
                  {own.map((estimate, index) => (
                    <EstimateRow key={index} {...{ estimate, direction, reach }} isSplit={Boolean(dimension)} />
                  ))}
                </tbody>
              );
            })}
          </table>
        </div>
        <Failure error={more.error} />
        {result.nextPageToken && (
          <button type="button" onClick={more.start}>
            Show more rows
          </button>
        )}
        <p class="muted small">
          Changes are relative to the baseline, and all intervals share one scale.{" "}
          {isCorrected ? "They are" : "Nothing is"} corrected for multiple tests.
        </p>
      </section>
    </>
  );
}

interface EstimateRowProps {
  estimate: Estimate;
  direction: Metric["direction"];
  /** The farthest that any interval is from zero. */
  reach: number;
  isSplit: boolean;
}

function EstimateRow({ estimate, direction, reach, isSplit }: EstimateRowProps): VNode {
  const { dimension, variation, users, mean, uplift, ci_low: low, ci_high: high, stats_error } = estimate;
  const { tone, words } = verdictOf(estimate, direction);
  // With an error, the server gives zeros that mean nothing.
  const isKnown = uplift !== null && low !== null && high !== null && !stats_error;
  const at = (value: number) => `${50 + (value / reach) * 48}%`;
  return (
    <tr>
      {isSplit && <td>{valueText(dimension)}</td>}
      <td>{variation}</td>
      <td class="number wide-only">{digits(users)}</td>
      <td class="number wide-only">
        {mean !== null &&
          users > 0 &&
          digits(mean, Math.abs(mean) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 })}
      </td>
      <td class="number">
        {isKnown && (
          <>
            <strong>{change(uplift)}</strong>
            <div class="muted small">
              {change(low)} to {change(high)}
            </div>
          </>
        )}
      </td>
      <td class="scale">
        {isKnown && (
          <div class={`interval ${tone}`} style={{ "--low": at(low), "--high": at(high), "--uplift": at(uplift) }} />
        )}
      </td>
      <td class="number wide-only">{isKnown && evidenceText(estimate)}</td>
      <td>
        {uplift === null ? <span class="muted small">Baseline</span> : <span class={`badge ${tone}`}>{words}</span>}
      </td>
    </tr>
  );
}
