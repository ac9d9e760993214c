// The side panel, which follows the selection.

import type { JSX } from "preact";
import { Icon } from "../icons";
import { changeShapes, kindOf, put, runsPrograms } from "../model";
import { attempt } from "../state/alerts";
import { link, remove } from "../state/drawing";
import { isRunning, scenario, view } from "../state/session";
import { selection, shapes } from "../state/ui";
import type { Scenario } from "../views";
import { count } from "../words";
import { GroupFaults } from "./Faults";
import { LinkPanel } from "./LinkPanel";
import { NodePanel } from "./NodePanel";
import { Probe } from "./Probe";
import { SessionPanel } from "./SessionPanel";
import { type Key, Keys, Section } from "./fields";

const TEXT: Key[] = [
  { key: "label", label: "Text", input: "lines" },
  { key: "fontsize", label: "Size", isNumber: true },
  { key: "bold", label: "Bold", input: "checkbox" },
  { key: "labelcolor", label: "Colour", input: "color" },
];
const FIGURE: Key[] = [
  { key: "color", label: "Fill", input: "color" },
  { key: "border", label: "Border", input: "color" },
];

function ShapePanel({ index }: { index: number }): JSX.Element {
  const isText = shapes.value[index]?.type === "text";
  // CORE's GUI needs every key to be there.
  const change = (own: Scenario, key: string, value: unknown): void =>
    changeShapes(own, (all) =>
      put(all[index] ?? {}, key, value ?? { label: "", fontsize: 12 }[key] ?? false),
    );
  return (
    <>
      <header>
        <Icon name={isText ? "text" : "rectangle"} />
        <h2>{isText ? "Text" : "Shape"}</h2>
      </header>
      <Keys
        keys={isText ? TEXT : [...TEXT, ...FIGURE]}
        of={() => shapes.value[index]}
        change={change}
      />
    </>
  );
}

function Several({ total }: { total: number }): JSX.Element {
  const { nodes } = selection.value;
  const [a, b] = nodes.length === 2 ? nodes : [];
  const canPing =
    isRunning.value &&
    nodes.every((name) => runsPrograms(kindOf(scenario.value, scenario.value.nodes[name])));
  return (
    <>
      <header>
        <h2>{count(total, nodes.length === total ? "node" : "item")}</h2>
      </header>
      {a && b && (
        <button class="wide" onClick={() => attempt("add the link", link(a, b))}>
          <Icon name="link" /> Link {a} and {b}
        </button>
      )}
      {a && b && canPing && (
        <Section title={`From ${a}`}>
          <Probe from={a} to={b} />
        </Section>
      )}
      {nodes.length > 0 && canPing && <GroupFaults nodes={nodes} />}
    </>
  );
}

export function Panel(): JSX.Element {
  const { nodes, links, shapes } = selection.value;
  const total = nodes.length + links.length + shapes.length;
  const chosen = scenario.value.links.find(({ id }) => id === links[0]);
  return (
    <aside key={[view.value?.id, nodes.slice(0, 3), links, shapes].join("/")} aria-label="Settings">
      {total === 0 ? (
        <SessionPanel />
      ) : total > 1 ? (
        <Several total={total} />
      ) : chosen ? (
        <LinkPanel link={chosen} />
      ) : nodes.length ? (
        <NodePanel name={nodes[0]!} />
      ) : (
        <ShapePanel index={shapes[0]!} />
      )}
      {total > 0 && (
        <button class="wide danger" onClick={() => attempt("delete it", remove())}>
          <Icon name="trash" /> Delete
        </button>
      )}
    </aside>
  );
}
