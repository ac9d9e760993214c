// Finding a node, editing the scenario as text, and the list of alerts.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { fit } from "../canvas/scene";
import { Badge, IconButton } from "../icons";
import { complete, kindOf, put } from "../model";
import { useLoaded } from "../panels/fields";
import { type Alert, alerts, attempt, dismiss, reason, toasts } from "../state/alerts";
import { edit } from "../state/edits";
import { exported, importFile } from "../state/files";
import { scenario } from "../state/session";
import { dialog, select, selection, sheet } from "../state/ui";
import { Dialog } from "./Dialog";

export function Find(): JSX.Element {
  const [text, setText] = useState("");
  const [{ nodes, links }, wanted] = [scenario.value, text.trim().toLowerCase()];
  const ends = Map.groupBy(
    links.flatMap((link) => link.ends),
    (end) => end.node,
  );
  const found = Object.entries(nodes)
    .map(([name, node]) => ({
      name,
      node,
      facts: [
        ...(ends.get(name) ?? []).flatMap((end) => end.addresses ?? []),
        node.type ?? "pc",
        ...(node.services ?? []),
      ],
    }))
    .filter(({ name, facts }) =>
      [name, ...facts].some((fact) => fact.toLowerCase().includes(wanted)),
    )
    .sort(
      (a, b) => Number(b.name.toLowerCase() === wanted) - Number(a.name.toLowerCase() === wanted),
    );
  const go = (name: string | undefined, isFurther: boolean): void => {
    if (name === undefined) return;
    [dialog.value, sheet.value] = [null, nodes[name]?.canvas ?? 1];
    const names = [...new Set([...(isFurther ? selection.value.nodes : []), name])];
    select({ nodes: names });
    fit(names);
  };
  const pressed = (event: KeyboardEvent): void => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    go(found[0]?.name, event.shiftKey);
  };
  return (
    <Dialog title="Find a node">
      <input
        class="wide"
        autofocus
        aria-label="Name, address, type or service"
        placeholder="Name, address, type or service"
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={pressed}
      />
      {found.slice(0, 10).map(({ name, node, facts }) => (
        <button class="plain item" onClick={(event) => go(name, event.shiftKey)}>
          <Badge kind={kindOf(scenario.value, node)} />
          <b class="grow">{name}</b>
          <span class="faint">{facts.find((fact) => fact.toLowerCase().includes(wanted))}</span>
        </button>
      ))}
      <p class="faint">
        {found.length ? "Shift+Enter adds it to the selection." : "No node matches."}
      </p>
    </Dialog>
  );
}

/** For what has no form. */
export function Source(): JSX.Element {
  const [saved, failure] = useLoaded(async () => (await exported("yaml")).text(), []);
  const [[typed, setTyped], [error, setError]] = [useState<string | null>(null), useState("")];
  const apply = async (): Promise<void> => {
    const wanted = complete((await importFile(new Blob([typed ?? ""]))).scenario);
    await edit((own) =>
      Object.keys({ ...own, ...wanted }).forEach((key) => put(own, key, wanted[key])),
    );
    dialog.value = null;
  };
  return (
    <Dialog title="The scenario as YAML" isWide>
      <textarea
        class="code source"
        aria-label="YAML"
        wrap="off"
        spellcheck={false}
        value={typed ?? saved}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
      {(error || failure) && (
        <pre class="problem error" role="alert">
          {error || failure}
        </pre>
      )}
      <footer>
        <button
          class="primary"
          disabled={typed === null}
          onClick={() => void apply().catch((why) => setError(reason(why)))}
        >
          Apply
        </button>
      </footer>
    </Dialog>
  );
}

function AlertCard({ alert, isToast }: { alert: Alert; isToast?: boolean }): JSX.Element {
  const act = (): void => {
    dismiss(alert);
    attempt("do that", alert.action!.run());
  };
  return (
    <div class={`alert ${alert.level}`} role="alert">
      <header>
        <b class="grow">{alert.title}</b>
        {isToast ? (
          <IconButton name="close" label="Dismiss" onClick={() => dismiss(alert)} />
        ) : (
          <span class="faint">{new Date(alert.time).toLocaleTimeString()}</span>
        )}
      </header>
      {alert.text && <pre>{alert.text}</pre>}
      {alert.action && <button onClick={act}>{alert.action.label}</button>}
    </div>
  );
}

export function Toasts(): JSX.Element {
  return (
    <div class="toasts">
      {toasts.value.map((alert) => (
        <AlertCard alert={alert} isToast />
      ))}
    </div>
  );
}

export function Alerts(): JSX.Element {
  return (
    <Dialog title="Alerts">
      {alerts.value.map((alert) => (
        <AlertCard alert={alert} />
      ))}
      {alerts.value.length ? (
        <footer>
          <button onClick={() => (alerts.value = [])}>Clear</button>
        </footer>
      ) : (
        <p class="faint">Nothing has gone wrong.</p>
      )}
    </Dialog>
  );
}
