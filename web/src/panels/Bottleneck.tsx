// The queue of one direction of a link, its policer and its packet trace.

import type { JSX } from "preact";
import { put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { carrying, choose } from "../state/files";
import { scenario } from "../state/session";
import type { Scenario, Values } from "../views";
import { Field, type Key, Keys } from "./fields";

const PARAMETERS: Record<string, Key[]> = {
  fifo: [],
  head_drop: [],
  codel: [time("target", "5"), time("interval", "100")],
  fq_codel: [
    time("target", "5"),
    time("interval", "100"),
    { key: "flows", label: "flows", usual: "1024", isNumber: true },
    { key: "quantum", label: "quantum", usual: "1514", isNumber: true },
  ],
  pie: [...controller("15", "0.125", "1.25"), time("max_burst", "150")],
  red: [
    { key: "probability", label: "probability", usual: "10", unit: "%" },
    { key: "weight", label: "weight", usual: "0.002" },
  ],
  dualpi2: [
    ...controller("16", "0.16", "3.2"),
    { key: "coupling", label: "coupling", usual: "2" },
    time("step", "1"),
  ],
};

function time(key: string, usual: string): Key {
  return { key, label: key, usual, unit: "ms" };
}

function controller(tupdate: string, alpha: string, beta: string): Key[] {
  return [
    time("target", "15"),
    time("tupdate", tupdate),
    { key: "alpha", label: "alpha", usual: alpha },
    { key: "beta", label: "beta", usual: beta },
  ];
}

/** An option that is one word or a map, as a map. */
const asMap = (value: unknown, first: string): Values =>
  typeof value === "string" ? { [first]: value } : ((value as Values | undefined) ?? {});

interface Props {
  /** Finds the direction's own options. */
  of: (scenario: Scenario) => Values | undefined;
  /** Sets one of them. */
  change: (scenario: Scenario, key: string, value: unknown) => void;
  /** The direction follows the other wherever it sets nothing. */
  isReverse?: boolean;
}

export function Bottleneck({ of, change, isReverse }: Props): JSX.Element {
  const label = (text: string): string => (isReverse ? `${text} back` : text);
  const usual = (text: string): string => (isReverse ? "the same" : text);
  const set = (key: string, value: unknown): Promise<void> =>
    edit((own) => change(own, key, value));
  const aqmOf = (own: Scenario): Values => asMap(of(own)?.aqm, "kind");
  const aqm = aqmOf(scenario.value) as Record<string, string | undefined>;
  const changeAqm = (own: Scenario, values: Values): void => {
    const settings = { ...aqmOf(own) };
    Object.entries(values).forEach(([key, value]) => put(settings, key, value));
    change(own, "aqm", settings);
  };
  const setThresholds = (text: string): Promise<void> => {
    const [min, max] = text.split(/[,\s]+/).filter(Boolean);
    return edit((own) => changeAqm(own, { min, max }));
  };
  const police = asMap(of(scenario.value)?.police, "rate") as Record<string, string | undefined>;
  const setPolicer = (rate?: string, burst?: string): Promise<void> =>
    set(
      "police",
      rate && rate !== "none" ? { rate, burst: burst || undefined } : rate || undefined,
    );
  const attachTrace = async (): Promise<void> => {
    const [file] = await choose();
    if (!file) return;
    const carry = await carrying([file]);
    await edit((own) => {
      carry(own);
      change(own, "packet_trace", file.name);
    });
  };
  const queue = "Packets, bytes such as 64kB, a time such as 50ms, or 2bdp";
  const keys = (list: Key[]): JSX.Element => <Keys keys={list} of={of} change={change} />;
  return (
    <>
      {keys([{ key: "queue", label: label("Queue"), usual: usual("auto"), help: queue }])}
      <Field
        label={label("AQM")}
        value={aqm.kind ?? ""}
        usual={usual("fifo")}
        choices={Object.keys(PARAMETERS)}
        save={(kind) => set("aqm", kind || undefined)}
      />
      {aqm.kind === "red" && (
        <Field
          label={label("min, max")}
          value={aqm.min ? `${aqm.min}, ${aqm.max}` : ""}
          usual="from the queue's size"
          save={setThresholds}
        />
      )}
      <Keys
        keys={(PARAMETERS[aqm.kind ?? ""] ?? []).map((key) => ({
          ...key,
          label: label(key.label),
        }))}
        of={aqmOf}
        change={(own, key, value) => changeAqm(own, { [key]: value })}
      />
      <Field
        label={label("ECN")}
        value={String((of(scenario.value)?.ecn as boolean | undefined) ?? "")}
        usual={usual("false")}
        choices={["true", "false"]}
        save={(text) => set("ecn", text ? text === "true" : undefined)}
      />
      <Field
        label={label("Policer")}
        value={police.rate ?? ""}
        usual={usual("none")}
        unit="Mbit"
        save={(rate) => setPolicer(rate, police.burst)}
      />
      {police.rate && police.rate !== "none" && (
        <Field
          label={label("Its burst")}
          value={police.burst ?? ""}
          usual="automatic"
          unit="kB"
          save={(burst) => setPolicer(police.rate, burst)}
        />
      )}
      {keys([{ key: "packet_trace", label: label("Packet trace"), usual: usual("none") }])}
      <button class="wide" onClick={() => attempt("attach the trace", attachTrace())}>
        Attach a Mahimahi trace…
      </button>
    </>
  );
}
