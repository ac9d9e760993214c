// The bar along the top.

import type { JSX } from "preact";
import { call } from "../api";
import { Account } from "../course/Account";
import { Icon, IconButton } from "../icons";
import { runsPrograms } from "../model";
import { chooseResults } from "../results/Results";
import { alerts, attempt } from "../state/alerts";
import { redo, undo } from "../state/edits";
import { choose, open, save, saveWork } from "../state/files";
import { future, past } from "../state/history";
import { forgetWork, startOrStop } from "../state/running";
import * as session from "../state/session";
import { dialog, toggleTheme } from "../state/ui";
import { count, minutes } from "../words";
import { chooseLab } from "./OpenLab";
import { Dialog, Menu } from "./Dialog";
import { Examples } from "./Welcome";
import { Alerts, Find, Source } from "./dialogs";
import { Shortcuts } from "./keys";

const FORMATS = { yaml: "YAML", xml: "CORE's XML", svg: "a picture (SVG)" };

const show = (content: JSX.Element) => (): unknown => (dialog.value = content);

function Sessions(): JSX.Element {
  const own = session.view.value;
  const close = (): void => {
    if (confirm("Stop this session and remove it from the daemon?"))
      attempt("close it", call("DELETE", session.at()));
  };
  return (
    <Menu
      name="Sessions"
      title={
        own ? (
          <>
            <span class={`light ${own.state}`} />
            <b class="title">{own.name || "Untitled"}</b>
          </>
        ) : (
          "Sessions"
        )
      }
    >
      {session.sessions.value.map(({ id, name, state, node_count }) => (
        <button
          class="plain item"
          aria-current={id === own?.id}
          onClick={() => attempt("open it", session.show(id))}
        >
          <span class={`light ${state}`} />
          <span class="grow">{name || "Untitled"}</span>
          <span class="faint">
            {id} · {count(node_count, "node")}
          </span>
        </button>
      ))}
      {session.sessions.value.length > 0 && <hr />}
      <button class="plain" onClick={() => void session.show(null)}>
        New session
      </button>
      <button class="plain" disabled={!own} onClick={close}>
        Close this session…
      </button>
    </Menu>
  );
}

function Clock(): JSX.Element | null {
  const [now, { mobility, timeline, duration }] = [session.clock.value, session.scenario.value];
  if (!now || !(mobility || timeline || duration)) return null;
  const action = now.paused ? "resume" : "pause";
  return (
    <span class="clock">
      <IconButton
        name={now.paused ? "play" : "pause"}
        label={`${now.paused ? "Play" : "Pause"} mobility and the timeline`}
        onClick={() => attempt(action, call("POST", session.at(`/clock/${action}`)))}
      />
      <time>{minutes(now.nanoseconds / 1e9)}</time>
    </span>
  );
}

function Run(): JSX.Element {
  const isLive = session.isRunning.value || session.isStarting.value;
  const { nodes = [] } = session.view.value ?? {};
  const devices = nodes.filter((node) => runsPrograms(node.type));
  const ready = devices.filter(
    ({ pid, services, started }) => pid && started.length >= services.length,
  ).length;
  const isStopping = session.state.value === "datacollect";
  return (
    <>
      {session.isStarting.value && (
        <span class="clock faint" role="status">
          {ready} of {count(devices.length, "node")} up{" "}
          <progress value={ready} max={devices.length} />
        </span>
      )}
      <button
        class={isLive ? "run danger" : "run primary"}
        title="Ctrl+Enter"
        disabled={!session.view.value || isStopping}
        onClick={() => attempt("stop", startOrStop())}
      >
        <Icon name={isLive ? "stop" : "play"} />{" "}
        {isStopping ? "Stopping" : isLive ? "Stop" : "Start"}
      </button>
    </>
  );
}

export function Toolbar(): JSX.Element {
  const isEmpty = !session.view.value;
  const hasWork = Object.values(session.scenario.value.nodes).some((node) => node.saved);
  return (
    <header class="toolbar">
      <span class="brand">
        <img src="icon.svg" alt="" />
        Ferrocore
      </span>
      <Sessions />
      <Menu title="File">
        <button class="plain" onClick={() => attempt("open the file", choose().then(open))}>
          Open…
        </button>
        <button class="plain" onClick={() => attempt("open the lab", chooseLab())}>
          Open a lab…
        </button>
        <button
          class="plain"
          onClick={show(
            <Dialog title="Examples" isWide>
              <Examples />
            </Dialog>,
          )}
        >
          Open an example…
        </button>
        <hr />
        {Object.entries(FORMATS).map(([format, title]) => (
          <button class="plain" disabled={isEmpty} onClick={() => attempt("save", save(format))}>
            Save as {title}
          </button>
        ))}
        <hr />
        <button
          class="plain"
          disabled={!session.isRunning.value}
          onClick={() => attempt("keep the work", saveWork({ keep: true }))}
        >
          Keep the work in this session
        </button>
        <button
          class="plain"
          disabled={session.isRunning.value || !hasWork}
          onClick={() => attempt("forget it", forgetWork())}
        >
          Forget the kept work
        </button>
        <hr />
        <button class="plain" onClick={() => attempt("plot them", chooseResults())}>
          Plot recorded results…
        </button>
        <button class="plain" disabled={isEmpty} onClick={show(<Source />)}>
          Edit as YAML…
        </button>
      </Menu>
      <IconButton
        name="undo"
        label="Undo"
        disabled={!past.value.length}
        onClick={() => attempt("undo", undo())}
      />
      <IconButton
        name="redo"
        label="Redo"
        disabled={!future.value.length}
        onClick={() => attempt("redo", redo())}
      />
      <IconButton name="find" label="Find a node" disabled={isEmpty} onClick={show(<Find />)} />
      <span class="grow" />
      <Account />
      <Clock />
      <Run />
      <IconButton
        name="bell"
        label="Alerts"
        data-count={alerts.value.length || undefined}
        onClick={show(<Alerts />)}
      />
      <IconButton name="theme" label="Switch light and dark" onClick={toggleTheme} />
      <IconButton name="help" label="Keyboard shortcuts" onClick={show(<Shortcuts />)} />
    </header>
  );
}
