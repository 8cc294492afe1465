import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { isForExperiments, isOffered } from "../api/catalog.ts";
import { useSession } from "../session.ts";
import { Checkbox, Chip, Form, Input, Section, Select } from "../ui/forms.tsx";
import { Picker } from "../ui/picker.tsx";
import { type AnalysisForm, USUAL_VARIATIONS } from "./analysis.ts";

const ENGINES = [
  ["", "The project's default"],
  ["bayesian", "Bayesian"],
  ["frequentist", "Frequentist"],
] as const;

export function AnalysisEditor({ form, onSubmit }: { form: AnalysisForm; onSubmit(form: AnalysisForm): void }): VNode {
  const { metrics, metricNamed } = useSession();
  const [draft, setDraft] = useState(form);
  useLayoutEffect(() => setDraft(form), [JSON.stringify(form)]);
  const options = useMemo(() => {
    const open = metrics.filter((metric) => isOffered(metric) && !draft.metrics.includes(metric.name));
    return [
      ...open.filter(isForExperiments),
      ...open.filter(({ type }) => ["fact", "simple", "ratio"].includes(type ?? "")),
    ];
  }, [metrics, draft.metrics]);

  type Key = Exclude<keyof AnalysisForm, "metrics">;
  const text = (key: Key) => ({
    value: draft[key] ?? "",
    onValue: (value: string) => setDraft({ ...draft, [key]: value }),
  });
  const flag = (key: Key) => ({
    value: Boolean(draft[key]),
    onValue: (isOn: boolean) => setDraft({ ...draft, [key]: isOn ? "yes" : "" }),
  });
  const setMetrics = (names: string[]) => setDraft({ ...draft, metrics: names });

  return (
    <Form onSubmit={() => onSubmit(draft)}>
      <Section title="Experiment">
        <Input label="Id" required {...text("id")} />
        <div class="pair">
          <Input label="Variations, baseline first" placeholder={USUAL_VARIATIONS} {...text("variations")} />
          <Input label="Weights" placeholder="Even" {...text("weights")} />
          <Input label="From" type="date" {...text("from")} />
          <Input label="To" type="date" {...text("to")} />
        </div>
      </Section>
      <Section title="Metrics">
        {draft.metrics.map((name) => (
          <Chip
            key={name}
            label={metricNamed(name)?.label ?? name}
            title={name}
            onRemove={() => setMetrics(draft.metrics.filter((each) => each !== name))}
          />
        ))}
        <Picker label="Add a metric" options={options} onPick={({ name }) => setMetrics([...draft.metrics, name])} />
      </Section>
      <Section title="Statistics">
        <div class="pair">
          <Select label="Engine" options={ENGINES} {...text("engine")} />
          <Input label="Split by" placeholder="exp:column" {...text("dimension")} />
        </div>
        <Checkbox label="Reduce variance (CUPED)" {...flag("cuped")} />
        {draft.engine === "frequentist" && <Checkbox label="Sequential intervals" {...flag("sequential")} />}
      </Section>
      <details class="section" open={Boolean(form.segment || form.activation || form.exposure || form.entity)}>
        <summary>Which units count</summary>
        <div class="pair">
          <Input label="Segment" {...text("segment")} />
          <Input label="Activation metric" {...text("activation")} />
          <Input label="Exposure query" {...text("exposure")} />
          <Input label="Entity" {...text("entity")} />
        </div>
      </details>
      <div class="section">
        <button type="submit" class="primary" disabled={draft.metrics.length === 0}>
          Analyse
        </button>
      </div>
    </Form>
  );
}
