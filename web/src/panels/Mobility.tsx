// The entries of a scenario's `mobility`.

import type { JSX } from "preact";
import { call } from "../api";
import { IconButton } from "../icons";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { attach, choose } from "../state/files";
import { at, clock, scenario } from "../state/session";
import type { Mobility, Scenario, Values } from "../views";
import { Field, InnerKeys, type Key, Keys } from "./fields";

const number = (key: string, label: string, usual?: string): Key => ({
  key,
  label,
  usual,
  isNumber: true,
});
const AREA: Key = { key: "area", label: "Area", isList: true };
const SPEEDS: Key = { key: "speed", label: "Speed from, to", isList: true };
const PAUSE: Key = { key: "pause", label: "Pause", usual: "0", unit: "s" };
const LOOP: Key = { key: "loop", label: "Loop", input: "checkbox", usual: "true" };
const WALK = { area: [900, 600], speed: [10, 40] };

/** The keys of each file and model. A model also has the values that it starts with. */
const MODELS: Record<string, { keys: Key[]; start?: Values }> = {
  script: { keys: [{ key: "script", label: "Script" }, LOOP] },
  track: { keys: [{ key: "track", label: "Track" }, LOOP] },
  tle: {
    keys: [
      { key: "tle", label: "Elements" },
      { key: "epoch", label: "Epoch", usual: "the file's" },
    ],
  },
  random_waypoint: { keys: [AREA, SPEEDS, PAUSE], start: WALK },
  gauss_markov: {
    keys: [AREA, number("speed", "Mean speed"), number("memory", "Memory", "0.75")],
    start: { ...WALK, speed: 20 },
  },
  manhattan: {
    keys: [
      AREA,
      { key: "blocks", label: "Blocks", isList: true },
      SPEEDS,
      { key: "turn", label: "Turns", usual: "50", unit: "%" },
      PAUSE,
    ],
    start: { ...WALK, blocks: [6, 4] },
  },
  group: {
    keys: [AREA, SPEEDS, number("radius", "Radius"), PAUSE],
    start: { ...WALK, radius: 100 },
  },
  walker: {
    keys: [
      number("planes", "Planes"),
      number("inclination", "Inclination"),
      number("altitude", "Altitude in metres"),
      number("phasing", "Phasing", "0"),
      { key: "pattern", label: "Pattern", usual: "delta", choices: ["star"] },
    ],
    start: { planes: 1, inclination: 53, altitude: 550000 },
  },
};

export function Mover({ mobility, index }: { mobility: Mobility; index: number }): JSX.Element {
  const name = mobility.name ?? mobility.network ?? String(index + 1);
  const player = clock.value?.mobility.find((own) => own.name === name);
  const control = (action: string) => (): void =>
    attempt(
      `${action} the mobility`,
      call("POST", at(`/mobility/${encodeURIComponent(name)}/${action}`)),
    );
  const of = (own: Scenario): Values | undefined => own.mobility?.[index];
  const model = Object.keys(MODELS).find((key) => key in mobility) ?? "script";
  const { keys, start } = MODELS[model]!;
  const setModel = (wanted: string): Promise<void> =>
    edit((own) => {
      const { name, network, nodes, at } = own.mobility![index]!;
      own.mobility![index] = { name, network, nodes, at, [wanted]: MODELS[wanted]!.start };
    });
  return (
    <>
      <div class="item">
        <span class="grow">
          <b>{name}</b> <span class="faint">{player?.state}</span>
        </span>
        {player &&
          (player.state === "playing" ? (
            <IconButton name="pause" label={`Pause ${name}`} onClick={control("pause")} />
          ) : (
            <IconButton name="play" label={`Play ${name}`} onClick={control("start")} />
          ))}
        {player && <IconButton name="stop" label={`Rewind ${name}`} onClick={control("stop")} />}
        <IconButton
          name="trash"
          label={`Remove ${name}`}
          onClick={() =>
            attempt(
              "remove it",
              edit((own) => own.mobility?.splice(index, 1)),
            )
          }
        />
      </div>
      {start ? (
        <>
          <Field
            label="Model"
            value={model}
            choices={Object.keys(MODELS).filter((key) => MODELS[key]!.start)}
            save={setModel}
          />
          <InnerKeys keys={keys} name={model} of={of} />
        </>
      ) : (
        <Keys keys={keys} of={of} />
      )}
      <Keys keys={[{ key: "at", label: "Starts at", usual: "0", unit: "s" }]} of={of} />
    </>
  );
}

export async function addScript(): Promise<void> {
  const files = await choose("*/*");
  await attach(files);
  const isUsed = (own: Scenario, name: string): boolean =>
    [
      ...(own.mobility ?? []).flatMap(({ script, track, tle }) => [script, track, tle]),
      ...(own.timeline ?? []).map((cue) => cue.trace),
    ].some((path) => path?.split("/").at(-1) === name);
  for (const { name } of files.filter(
    (file) => !isUsed(scenario.value, file.name) && !file.name.endsWith(".csv"),
  )) {
    const key = /\.gpx$/i.test(name) ? "track" : /\.tle$/i.test(name) ? "tle" : "script";
    await edit((own) => void (own.mobility = [...(own.mobility ?? []), { [key]: name }]));
  }
}
