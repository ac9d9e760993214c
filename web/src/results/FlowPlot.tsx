// What one flow of the running session has measured, over time.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call } from "../api";
import { Field } from "../panels/fields";
import { at } from "../state/session";
import type { FlowSample, FlowSamples } from "../types";
import { Plot } from "./Plot";
import { withUnit } from "./tables";

const WIDTH = 280;
const POLL_MS = 1000;
/** Only the latest are drawn. At the usual interval that is ten minutes. */
const MAX_SAMPLES = 6000;

function useSamples(flow: string): FlowSample[] {
  const [samples, setSamples] = useState<FlowSample[]>([]);
  useEffect(() => {
    let isOver = false;
    const follow = async (from: number, earlier: FlowSample[]): Promise<void> => {
      const path = at(`/flows/${encodeURIComponent(flow)}/samples?from=${from}`);
      // A failure means that the session has stopped, which is shown elsewhere.
      const part = await call<FlowSamples>("GET", path).catch(() => ({ samples: [], next: from }));
      if (isOver) return;
      const all = [...earlier, ...part.samples].slice(-MAX_SAMPLES);
      if (part.samples.length) setSamples(all);
      setTimeout(() => void follow(part.next, all), part.samples.length > 100 ? 0 : POLL_MS);
    };
    void follow(0, []);
    return () => void (isOver = true);
  }, [flow, at()]);
  return samples;
}

export function FlowPlot({ flow }: { flow: string }): JSX.Element {
  const samples = useSamples(flow);
  const [choice, setChoice] = useState("throughput");
  const metrics = [...new Set(samples.flatMap((sample) => Object.keys(sample.metrics)))];
  const metric = metrics.includes(choice) ? choice : (metrics[0] ?? choice);
  const points = samples.flatMap(({ time, metrics }) =>
    metrics[metric] === undefined ? [] : [{ x: time, y: metrics[metric] }],
  );
  return (
    <>
      {metrics.length > 0 && (
        <Field
          label="Metric"
          value={metric}
          choices={metrics}
          save={(own) => Promise.resolve(setChoice(own))}
        />
      )}
      <Plot series={[{ name: "", points }]} across="time (s)" up={withUnit(metric)} width={WIDTH} />
    </>
  );
}
