// The page.

import { effect } from "@preact/signals";
import { type JSX, render } from "preact";
import { takeToken } from "./api";
import { Canvas } from "./canvas/Canvas";
import { IconButton } from "./icons";
import { Field } from "./panels/fields";
import { Panel } from "./panels/Panel";
import { askForParameters } from "./shell/Parameters";
import { Lesson } from "./shell/Lesson";
import { PacketList } from "./shell/PacketList";
import { Palette } from "./shell/Palette";
import { Terminals } from "./shell/Terminals";
import { Toolbar } from "./shell/Toolbar";
import { Welcome } from "./shell/Welcome";
import { Toasts } from "./shell/dialogs";
import { pressKey } from "./shell/keys";
import { attempt } from "./state/alerts";
import { connection, orphan, stayConnected, trouble } from "./state/connection";
import { watchPackets } from "./state/packets";
import { create, isOpening, sessionId, view } from "./state/session";
import { watchTrees } from "./state/switches";
import { watchTraffic } from "./state/traffic";
import { dialog, tool } from "./state/ui";
import "./style.css";

function Banner(): JSX.Element | null {
  const lost = orphan.value;
  if (isOpening.value)
    return (
      <p class="banner" role="status">
        Opening…
      </p>
    );
  if (connection.value === "lost")
    return (
      <p class="banner" role="alert">
        {trouble.value ? `${trouble.value}.` : "The daemon does not answer."} Trying again…
      </p>
    );
  return (
    lost && (
      <p class="banner" role="alert">
        The daemon no longer has {lost.name ?? "your session"}, but this page does.
        <button onClick={() => attempt("restore it", create(lost))}>Restore it</button>
        <IconButton name="close" label="Forget it" onClick={() => (orphan.value = null)} />
      </p>
    )
  );
}

function Locked(): JSX.Element {
  if (!trouble.value.includes("the daemon's token"))
    return (
      <div class="welcome">
        <h1>You are not signed in</h1>
        <p>The server says: {trouble.value}.</p>
      </div>
    );
  return (
    <div class="welcome">
      <h1>This page needs the daemon's token</h1>
      <p>
        Run <kbd>corectl gui</kbd> on the daemon's machine, and open the address that it prints.
      </p>
      <Field
        label="Or enter the token"
        value=""
        save={(token) => Promise.resolve(localStorage.setItem("token", token.trim()))}
      />
    </div>
  );
}

function App(): JSX.Element {
  if (connection.value === "refused") return <Locked />;
  const isNew = sessionId.value === null;
  return (
    <>
      <Toolbar />
      <Palette />
      <Lesson />
      <main>
        <div class="stage">
          <Canvas />
          {isNew && tool.value === "select" && connection.value === "open" && <Welcome />}
          <Banner />
          <Toasts />
        </div>
        <PacketList />
        <Terminals />
      </main>
      {!isNew && <Panel />}
      {dialog.value}
    </>
  );
}

takeToken();
render(<App />, document.body);
effect(
  () =>
    void (document.title = view.value?.name ? `${view.value.name} \u00b7 Ferrocore` : "Ferrocore"),
);
addEventListener("keydown", pressKey);
addEventListener("hashchange", () => location.reload());
watchTraffic();
watchTrees();
watchPackets();
askForParameters();
void stayConnected();
