// The settings of radio networks, of radios and of jammers.

import type { JSX } from "preact";
import { EMANE_MODELS, hasPhysicalLayer, isRadio, kindOf, put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { isRunning, scenario } from "../state/session";
import type { Link, Node, Scenario, Values } from "../views";
import { Signals } from "./Signals";
import { Assignments, Field, InnerKeys, type Key, Section } from "./fields";

type Finder = (own: Scenario) => Values | undefined;

const PROMISCUOUS: Key = { key: "promiscuous", label: "Promiscuous", input: "checkbox" };
const JITTER: Key = { key: "jitter", label: "Jitter", usual: "0", unit: "ms" };
const rate = (usual: string): Key => ({ key: "rate", label: "Rate", usual, unit: "Mbit" });
const delay = (usual: string): Key => ({ key: "delay", label: "Delay", usual, unit: "ms" });

const withRange = (range: string): Key[] => [
  { key: "range", label: "Range", usual: range, isNumber: true },
  rate("54"),
  delay("5"),
  JITTER,
  { key: "loss", label: "Loss", usual: "0", unit: "%" },
  { key: "shared_airtime", label: "Shared airtime", input: "checkbox" },
  PROMISCUOUS,
];

/** The keys that each type of radio network has for itself. */
export const NETWORK_KEYS: Record<string, Key[]> = {
  wlan: withRange("275"),
  wireless: [
    ...withRange("400"),
    { key: "loss_range", label: "Loss starts at", usual: "\u00be of the range", isNumber: true },
    { key: "loss_factor", label: "Loss factor", usual: "1", isNumber: true },
  ],
  wifi: [
    { key: "standard", label: "802.11", usual: "g", choices: ["a", "b"] },
    rate("auto"),
    PROMISCUOUS,
  ],
  rfpipe: [rate("1"), delay("0"), JITTER, PROMISCUOUS],
  tdma: [rate("1"), PROMISCUOUS],
  emane: [{ key: "model", label: "Model", usual: "none", choices: EMANE_MODELS }],
};

const RADIO: Key[] = [
  { key: "power", label: "Power", unit: "dBm" },
  { key: "frequency", label: "Frequency", unit: "GHz" },
  { key: "bandwidth", label: "Bandwidth", unit: "MHz" },
  { key: "noise_figure", label: "Noise figure", unit: "dB" },
  { key: "sensitivity", label: "Sensitivity", unit: "dBm" },
  {
    key: "interference",
    label: "Interference",
    usual: "as usual",
    choices: ["all", "others", "none"],
  },
  { key: "gain", label: "Antenna gain", unit: "dB" },
  { key: "beamwidth", label: "Beamwidth", isNumber: true },
  { key: "azimuth", label: "Azimuth", isNumber: true },
  { key: "elevation", label: "Elevation", isNumber: true },
  { key: "queue", label: "Queue", isNumber: true },
  { key: "curves", label: "Curve file" },
];
const WIFI: Key[] = [
  { key: "channel", label: "Channel", isNumber: true },
  { key: "basic_rate", label: "Basic rate", unit: "Mbit" },
  { key: "rts_threshold", label: "RTS threshold", isNumber: true },
  { key: "retries", label: "Retries", isNumber: true },
  { key: "cw_min", label: "First window", isNumber: true },
  { key: "cw_max", label: "Largest window", isNumber: true },
];
const PROPAGATION: Key[] = [
  {
    key: "model",
    label: "Path loss",
    usual: "as usual",
    choices: ["free_space", "two_ray", "log_distance", "table"],
  },
  { key: "exponent", label: "Exponent", usual: "3", isNumber: true },
  { key: "reference_loss", label: "Loss at 1 m", usual: "free space", unit: "dB" },
  { key: "antenna_height", label: "Antenna height", usual: "1.5", isNumber: true },
  { key: "shadowing", label: "Shadowing", usual: "0", unit: "dB" },
  { key: "nakagami", label: "Nakagami m", usual: "no fading", isNumber: true },
  { key: "min_elevation", label: "Least elevation", usual: "0", isNumber: true },
];
const SCHEDULE: Key[] = [
  { key: "slot", label: "Slot", usual: "2", unit: "ms" },
  { key: "guard", label: "Guard", usual: "20", unit: "us" },
  { key: "file", label: "EMANE's file" },
];
const JAMMER: Key[] = [
  { key: "power", label: "Jamming power", usual: "none", unit: "dBm" },
  { key: "frequency", label: "Jams at", usual: "all", unit: "GHz" },
  { key: "bandwidth", label: "Jams over", usual: "one tone", unit: "MHz" },
];

export const isWifi = (network: Node): boolean =>
  network.type === "wifi" || !!network.model?.endsWith("ieee80211abg");

/** The network that a link is a radio on, if that has a physical layer. */
export const physicalNetwork = (link: Link): Node | undefined =>
  link.ends
    .map((end) => scenario.value.nodes[end.node])
    .find((node) => hasPhysicalLayer(scenario.value, node));

/** The `radio` of a node or a link whose radios are on these `networks`. */
export function OwnRadio({
  of,
  networks,
  isSwitch,
}: {
  of: Finder;
  networks: Node[];
  isSwitch: boolean;
}): JSX.Element {
  const access: Key = {
    key: "access_point",
    label: "Access point",
    input: "checkbox",
    usual: String(isSwitch),
  };
  const keys = [rate(""), ...(networks.some(isWifi) ? [access, ...WIFI] : []), ...RADIO];
  const radio = of(scenario.value)?.radio as Node["radio"];
  return (
    <Section title="Radio" isOpen={radio !== undefined}>
      <InnerKeys keys={keys} name="radio" of={of} />
      <Assignments
        label="Path loss to"
        usual="NODE = 80dB"
        values={radio?.path_loss ?? {}}
        set={(own, path_loss) =>
          put(of(own)!, "radio", { ...(of(own)!.radio as Values), path_loss })
        }
      />
    </Section>
  );
}

function Slots({ name }: { name: string }): JSX.Element {
  const lines = (scenario.value.nodes[name]?.schedule?.slots ?? []).map(
    (slot) => [slot].flat().join(" ") || "-",
  );
  const save = (text: string): Promise<void> =>
    edit((own) => {
      const given = text.split("\n").filter((line) => line.trim());
      const slots = given.map((line) =>
        line.split(/[,\s]+/).filter((word) => word && word !== "-"),
      );
      own.nodes[name]!.schedule = { ...own.nodes[name]!.schedule, slots };
    });
  const help = "One line for each slot, with the nodes that send in it, or - for none.";
  return (
    <Field
      label="Slots"
      input="lines"
      value={lines.join("\n")}
      usual="one for each"
      help={help}
      save={save}
    />
  );
}

/** The settings that a node has for one of EMANE's models. */
function EmaneSettings({ name, model }: { name: string; model: string }): JSX.Element {
  const find = (own: Scenario) =>
    own.nodes[name]?.emane?.find((one) => one.model === model && (one.interface ?? null) === null);
  const parts = find(scenario.value)?.parts ?? {};
  const set = (own: Scenario, values: Record<string, string>): void => {
    const next: Record<string, Record<string, string>> = {};
    for (const [key, value] of Object.entries(values))
      (next[Object.keys(parts).find((part) => Object.hasOwn(parts[part]!, key)) ?? "mac"] ??= {})[
        key
      ] = value;
    const [node, old] = [own.nodes[name]!, find(own)];
    node.emane = (node.emane ?? []).filter((one) => one !== old);
    if (Object.keys(next).length) node.emane.push({ model, parts: next });
  };
  const values = Object.fromEntries(Object.values(parts).flatMap((part) => Object.entries(part)));
  return (
    <Section title={`Settings of ${model}`} isOpen={false}>
      <Assignments label={model} usual="txpower = 10" values={values} set={set} />
    </Section>
  );
}

function Jammer({ name }: { name: string }): JSX.Element {
  const jammer = scenario.value.nodes[name]?.jammer;
  const setPulses = (text: string): Promise<void> =>
    edit((own) => {
      const [pulse, period] = text.split(/[,\s]+/).filter(Boolean);
      Object.assign(own.nodes[name]!.jammer!, { pulse, period });
    });
  return (
    <Section title="Jammer" isOpen={jammer !== undefined}>
      <InnerKeys
        keys={jammer ? JAMMER : JAMMER.slice(0, 1)}
        name="jammer"
        of={(own) => own.nodes[name]}
      />
      {jammer && (
        <>
          <Field
            label="Pulse, period"
            value={jammer.pulse ? `${jammer.pulse}, ${jammer.period}` : ""}
            usual="never stops"
            save={setPulses}
          />
          <button
            class="wide"
            onClick={() =>
              attempt(
                "stop jamming",
                edit((own) => void delete own.nodes[name]!.jammer),
              )
            }
          >
            Stop jamming
          </button>
        </>
      )}
    </Section>
  );
}

/** All that a node's panel has about radios with a physical layer. */
export function RadioSections({ name }: { name: string }): JSX.Element {
  const { nodes, links } = scenario.value;
  const [node, kind] = [nodes[name]!, kindOf(scenario.value, nodes[name])];
  const of: Finder = (own) => own.nodes[name];
  const own = links.filter((link) => link.ends.some((end) => end.node === name));
  const networks = own.map(physicalNetwork).filter((network) => network !== undefined);
  const emane = own.flatMap((link) => link.ends.map((end) => nodes[end.node])).concat(node);
  const models = new Set(emane.flatMap((one) => (one?.type === "emane" && one.model) || []));
  const isNetwork = hasPhysicalLayer(scenario.value, node);
  return (
    <>
      {networks.length > 0 && isRunning.value && <Signals name={name} />}
      {isNetwork && (
        <Section title="All its radios" isOpen={node.radio !== undefined}>
          <InnerKeys keys={isWifi(node) ? [...WIFI, ...RADIO] : RADIO} name="radio" of={of} />
        </Section>
      )}
      {isNetwork && kind !== "emane" && (
        <Section title="Propagation" isOpen={node.propagation !== undefined}>
          <InnerKeys keys={PROPAGATION} name="propagation" of={of} />
        </Section>
      )}
      {kind === "tdma" && (
        <Section title="Schedule">
          <InnerKeys keys={SCHEDULE} name="schedule" of={of} />
          <Slots name={name} />
        </Section>
      )}
      {!isNetwork && networks.length > 0 && (
        <OwnRadio of={of} networks={networks} isSwitch={/switch|hub/.test(kind)} />
      )}
      {[...models].map((model) => (
        <EmaneSettings key={model} name={name} model={model} />
      ))}
      {!isRadio(kind) &&
        Object.values(nodes).some((one) => hasPhysicalLayer(scenario.value, one)) && (
          <Jammer name={name} />
        )}
    </>
  );
}
