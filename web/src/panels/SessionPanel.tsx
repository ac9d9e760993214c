// The session as a whole, shown while nothing is selected.

import type { JSX } from "preact";
import { call } from "../api";
import { OBSERVERS, observer } from "../canvas/HoverCard";
import { Badge, IconButton } from "../icons";
import { put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { attach, choose } from "../state/files";
import { at, isRunning, scenario, view } from "../state/session";
import { traffic } from "../state/traffic";
import type { LatenessView, Scenario } from "../views";
import { count } from "../words";
import { Checks } from "./Checks";
import { Partitions } from "./Faults";
import { Flows } from "./Flows";
import { Mover, addScript } from "./Mobility";
import { RecordSettings } from "./RecordSettings";
import { Tasks } from "./Tasks";
import { Timeline } from "./Timeline";
import { Field, type Key, Keys, Problems, Section, numberFrom, useLoaded } from "./fields";

const KEYS: Key[] = [
  { key: "name", label: "Name", usual: "Untitled" },
  { key: "routing", label: "Routing", usual: "computed", choices: ["services", "none"] },
  { key: "addressing", label: "Addresses", usual: "auto", choices: ["manual"] },
];
const MORE: Key[] = [
  { key: "seed", label: "Seed", usual: "0", isNumber: true },
  { key: "engine", label: "Link engine", usual: "auto", choices: ["netem", "userspace"] },
  { key: "mtu", label: "MTU", usual: "1500", isNumber: true },
  { key: "duration", label: "Duration", usual: "endless", unit: "s" },
  { key: "preserve_dir", label: "Keep its folder", input: "checkbox" },
];
const HOOK: Key[] = [
  {
    key: "state",
    label: "State",
    choices: ["definition", "configuration", "instantiation", "runtime", "datacollect", "shutdown"],
  },
  { key: "script", label: "Script", input: "code" },
];
const change = (what: string, make: (scenario: Scenario) => unknown) => (): void =>
  attempt(what, edit(make));

function Background(): JSX.Element {
  const remove = change("remove it", (own) =>
    ["background", "background_width"].forEach((key) => put(own.metadata ?? {}, key, undefined)),
  );
  return scenario.value.metadata?.background ? (
    <>
      <Keys
        keys={[{ key: "background_width", label: "Width", usual: "its own" }]}
        of={(own) => own.metadata}
        change={(own, key, value) =>
          put(own.metadata!, key, value && String(numberFrom(value as string)))
        }
      />
      <button class="wide" onClick={remove}>
        Remove the image
      </button>
    </>
  ) : (
    <button class="wide" onClick={() => attempt("use the image", choose("image/*").then(attach))}>
      Choose an image…
    </button>
  );
}

/** How late the user-space engine has been. It is read again with each sample of the traffic. */
function Lateness(): JSX.Element | null {
  const [late] = useLoaded(() => call<LatenessView>("GET", at("/lateness")), [traffic.value]);
  if (!late?.frames) return null;
  return (
    <p class="faint">
      Frames have been {late.median_ms} ms late at the median, {late.p99_ms} ms at the 99th
      percentile, and {late.worst_ms} ms at worst.
    </p>
  );
}

export function SessionPanel(): JSX.Element {
  const { nodes, links, hooks = [], mobility = [], types = {} } = scenario.value;
  return (
    <>
      <header>
        <h2>{view.value?.name || "Untitled"}</h2>
        <span class="faint">
          {count(Object.keys(nodes).length, "node")}, {count(links.length, "link")}
        </span>
      </header>
      <Problems path="" />
      <Keys keys={KEYS} of={(own) => own} />
      <Field
        label="Hover shows"
        value={observer.value}
        choices={Object.keys(OBSERVERS)}
        save={(choice) => Promise.resolve((observer.value = choice))}
      />
      {isRunning.value && <Lateness />}
      <Partitions />
      <Tasks />
      <Checks />
      <Timeline />
      <Flows />
      <RecordSettings />
      <Section title="Mobility" isOpen={mobility.length > 0}>
        {mobility.map((own, index) => (
          <Mover key={index} mobility={own} index={index} />
        ))}
        <button class="wide" onClick={() => attempt("add the file", addScript())}>
          Attach a script, a track or a trace…
        </button>
      </Section>
      <Section title="Hooks" isOpen={hooks.length > 0}>
        {hooks.map((hook, index) => (
          <div key={index}>
            <div class="item">
              <b class="grow">{hook.name ?? `${hook.state}_hook.sh`}</b>
              <IconButton
                name="trash"
                label="Remove the hook"
                onClick={change("remove it", (own) => own.hooks?.splice(index, 1))}
              />
            </div>
            <Keys keys={HOOK} of={(own) => own.hooks?.[index]} />
          </div>
        ))}
        <button
          class="wide"
          onClick={change(
            "add a hook",
            (own) =>
              (own.hooks = [
                ...hooks,
                {
                  state: "runtime",
                  name: `hook${hooks.length + 1}.sh`,
                  script: "# Runs outside the nodes, as root.\n",
                },
              ]),
          )}
        >
          Add a hook
        </button>
      </Section>
      <Section title="Node types" isOpen={Object.keys(types).length > 0}>
        {Object.entries(types).map(([name, type]) => (
          <div key={name}>
            <div class="item">
              <Badge kind={type.base ?? "pc"} />
              <b class="grow">{name}</b>
              <IconButton
                name="trash"
                label={`Remove ${name}`}
                onClick={change("remove the type", (own) => put(own.types!, name, undefined))}
              />
            </div>
            <Field
              label="Services"
              value={type.services?.join(", ") ?? ""}
              save={(text) =>
                edit((own) =>
                  put(own.types![name]!, "services", text.split(/\s*,\s*/).filter(Boolean)),
                )
              }
            />
          </div>
        ))}
        <p class="faint">Set up a node, and choose “Make a type of it”.</p>
      </Section>
      <Section title="Background" isOpen={false}>
        <Background />
      </Section>
      <Section title="More" isOpen={false}>
        <Keys keys={MORE} of={(own) => own} />
      </Section>
    </>
  );
}
