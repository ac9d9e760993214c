// A node's services: the list, and the dialog for one of them.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api";
import { IconButton } from "../icons";
import { put } from "../model";
import { Dialog } from "../shell/Dialog";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { at, atNode, isRunning, nodeViews, refresh, scenario, sessionId } from "../state/session";
import { dialog } from "../state/ui";
import type { Overrides, ServiceInfo, ServiceView } from "../views";
import { Field, faultAt, useLoaded } from "./fields";

const COMMANDS = ["startup", "validate", "shutdown"] as const;

function ServiceDialog({
  node,
  manifest,
}: {
  node: string;
  manifest: ServiceInfo["manifest"];
}): JSX.Element {
  const { name, description, settings = {}, modes = {} } = manifest;
  const owner = scenario.value.nodes[node];
  const [own, inherited] = [
    owner?.configure?.[name] ?? {},
    scenario.value.types?.[owner?.type ?? ""]?.configure?.[name],
  ];
  const [all, failure] = useLoaded(
    () => call<ServiceView[]>("GET", atNode(node, "/services")),
    [scenario.value],
  );
  const rendered = all?.find((service) => service.name === name);
  const [tab, setTab] = useState(0);
  const file = rendered?.files[tab];
  const change = (make: (overrides: Overrides) => void): Promise<void> =>
    edit((latest) => make(((latest.nodes[node]!.configure ??= {})[name] ??= {})));
  const setFile = (path: string, text?: string): Promise<void> =>
    change((overrides) => {
      [overrides.templates, overrides.mako].forEach((templates) =>
        put(templates ?? {}, path, undefined),
      );
      put((overrides.files ??= {}), path, text);
    });
  const isEdited = (path: string): boolean =>
    [own.files, own.templates, own.mako].some((files) => files && path in files);
  const reset = (): void =>
    attempt(
      "reset it",
      edit((latest) => put(latest.nodes[node]?.configure ?? {}, name, undefined)),
    );
  return (
    <Dialog title={`${name} on ${node}`} isWide>
      <p class="faint">{description}</p>
      <div class={Object.keys(settings).length ? "columns" : ""}>
        <div>
          {Object.keys(modes).length > 0 && (
            <Field
              label="Mode"
              value={own.mode ?? ""}
              usual="none"
              choices={Object.keys(modes)}
              save={(mode) => change((overrides) => put(overrides, "mode", mode || undefined))}
            />
          )}
          {Object.entries(settings).map(([key, spec]) => {
            const usual =
              inherited?.settings?.[key] ?? modes[own.mode ?? ""]?.[key] ?? spec.default ?? "";
            const [value, isFlag] = [own.settings?.[key], spec.type === "bool"];
            return (
              <Field
                key={key}
                label={key}
                help={spec.help}
                fault={faultAt(`/nodes/${node}/configure/${name}/settings/${key}`)}
                usual={usual}
                choices={spec.options}
                input={isFlag ? "checkbox" : undefined}
                value={isFlag ? String(/^(true|1|yes|on)$/i.test(value ?? usual)) : (value ?? "")}
                save={(text) =>
                  change((overrides) => put((overrides.settings ??= {}), key, text || undefined))
                }
              />
            );
          })}
        </div>
        <div>
          <div class="tabs" role="tablist">
            {[
              ...(rendered?.files.map(
                ({ path }) => path.split("/").at(-1) + (isEdited(path) ? " \u2022" : ""),
              ) ?? []),
              "Commands",
            ].map((title, index) => (
              <button role="tab" aria-selected={index === tab} onClick={() => setTab(index)}>
                {title}
              </button>
            ))}
          </div>
          {all && !rendered && (
            <p class="problem warning">It cannot run on this machine, so it is not rendered.</p>
          )}
          {failure && <p class="problem error">{failure}</p>}
          {file && (
            <>
              <Field
                key={file.path}
                label={file.path}
                input="code"
                value={file.text}
                save={(text) => setFile(file.path, text)}
                help={
                  isEdited(file.path)
                    ? "Edited. It no longer follows the settings or the network."
                    : "Rendered from the settings and the network. You can edit it."
                }
              />
              {isEdited(file.path) && (
                <button onClick={() => attempt("reset it", setFile(file.path))}>
                  Render it again
                </button>
              )}
            </>
          )}
          {rendered &&
            !file &&
            COMMANDS.map((key) => (
              <Field
                key={key}
                label={key}
                input="code"
                value={rendered[key].join("\n")}
                save={(text) =>
                  change((overrides) => put(overrides, key, text.split("\n").filter(Boolean)))
                }
              />
            ))}
        </div>
      </div>
      <footer>
        <button disabled={!owner?.configure?.[name]} onClick={reset}>
          Back to the standard service
        </button>
      </footer>
    </Dialog>
  );
}

export function Services({ node }: { node: string }): JSX.Element {
  const [catalog = []] = useLoaded(
    () => call<ServiceInfo[]>("GET", at("/services")),
    [sessionId.value],
  );
  const seen = nodeViews.value.get(node);
  const listed = scenario.value.nodes[node]?.services ?? seen?.services ?? [];
  const names = [...new Set([...(seen?.services ?? []), ...listed])];
  const list = (services: string[]): void =>
    attempt(
      "change the services",
      edit((own) => void (own.nodes[node]!.services = services)),
    );
  const control = (name: string, action: string) => (): void =>
    attempt(
      `${action} ${name} on ${node}`,
      call("POST", atNode(node, `/services/${encodeURIComponent(name)}/${action}`)).finally(
        () => void refresh(),
      ),
    );
  const groups = Map.groupBy(
    catalog.filter(({ manifest }) => !names.includes(manifest.name)),
    ({ manifest }) => manifest.group ?? "Other",
  );
  return (
    <>
      {names.map((name) => {
        const [isStarted, manifest] = [
          seen?.started.includes(name),
          catalog.find((own) => own.manifest.name === name)?.manifest ?? { name },
        ];
        return (
          <div class="item" key={name}>
            <span class={`light ${isStarted ? "runtime" : ""}`} />
            <button
              class="plain grow"
              title="Settings and files"
              onClick={() => (dialog.value = <ServiceDialog node={node} manifest={manifest} />)}
            >
              {name}
            </button>
            {isRunning.value && isStarted && (
              <IconButton
                name="restart"
                label={`Restart ${name}`}
                onClick={control(name, "restart")}
              />
            )}
            {isRunning.value && (
              <IconButton
                name={isStarted ? "stop" : "play"}
                label={`${isStarted ? "Stop" : "Start"} ${name}`}
                onClick={control(name, isStarted ? "stop" : "start")}
              />
            )}
            <IconButton
              name="close"
              label={`Remove ${name}`}
              disabled={!listed.includes(name)}
              onClick={() => list(listed.filter((other) => other !== name))}
            />
          </div>
        );
      })}
      <select
        class="wide"
        aria-label="Add a service"
        value=""
        onChange={(event) => list([...listed, event.currentTarget.value])}
      >
        <option value="">Add a service…</option>
        {[...groups].map(([group, services]) => (
          <optgroup label={group}>
            {services.map(({ manifest, missing }) => (
              <option value={manifest.name}>
                {manifest.name}
                {missing.length > 0 && ` (needs ${missing[0]})`}
              </option>
            ))}
          </optgroup>
        ))}
      </select>
    </>
  );
}
