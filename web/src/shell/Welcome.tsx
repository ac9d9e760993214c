// The first screen.

import type { JSX } from "preact";
import { call } from "../api";
import { YourAssignments } from "../course/Assignments";
import { Badge, Icon } from "../icons";
import { useLoaded } from "../panels/fields";
import { attempt } from "../state/alerts";
import { choose, open } from "../state/files";
import { isUsersOwn } from "../state/identity";
import { create, sessions, show } from "../state/session";
import { dialog, tool } from "../state/ui";
import type { Scenario } from "../views";
import { chooseLab } from "./OpenLab";

const FIRST = ["hello", "dumbbell", "manet", "ospf-ring"];

export function Examples({ only }: { only?: string[] }): JSX.Element {
  const [all = []] = useLoaded(
    () => call<{ description: string; scenario: Scenario }[]>("GET", "/examples"),
    [],
  );
  const shown =
    only?.flatMap((name) => all.filter(({ scenario }) => scenario.name === name)) ?? all;
  const pick = (scenario: Scenario) => (): void => {
    dialog.value = null;
    attempt("open the example", create(scenario));
  };
  return (
    <div class="examples">
      {shown.map(({ scenario, description }) => (
        <button onClick={pick(scenario)}>
          <b>{scenario.name}</b>
          <span class="faint">{description.replaceAll("`", "")}</span>
        </button>
      ))}
    </div>
  );
}

export function Welcome(): JSX.Element {
  return (
    <div class="welcome">
      <YourAssignments />
      <h1>Draw a network, then run it</h1>
      <p class="faint">Every node runs real programs, and every link carries real packets.</p>
      <ol>
        <li>
          <Badge kind="pc" />
          <b>Place nodes</b>Pick one on the left, and click the canvas.
        </li>
        <li>
          <Icon name="link" />
          <b>Link them</b>Drag from a node's + to another. Addresses and routes are assigned.
        </li>
        <li>
          <Icon name="terminal" />
          <b>Start</b>Then double-click a node for its terminal.
        </li>
      </ol>
      <div class="row">
        <button class="primary" onClick={() => (tool.value = "node:pc")}>
          <Icon name="plus" /> Start drawing
        </button>
        <button onClick={() => attempt("open the file", choose().then(open))}>
          <Icon name="folder" /> Open a file
        </button>
        <button onClick={() => attempt("open the lab", chooseLab())}>Open a lab</button>
        <span class="faint">YAML, CORE, GraphML, GML, Kathará, containerlab</span>
      </div>
      {sessions.value.length > 0 && (
        <h3>{isUsersOwn.value ? "Your sessions" : "Sessions on this daemon"}</h3>
      )}
      <div class="row">
        {sessions.value.slice(0, 8).map(({ id, name, state }) => (
          <button onClick={() => attempt("open it", show(id))}>
            <span class={`light ${state}`} />
            {name || `Session ${id}`}
          </button>
        ))}
      </div>
      <h3>Or try an example</h3>
      <Examples only={FIRST} />
    </div>
  );
}
