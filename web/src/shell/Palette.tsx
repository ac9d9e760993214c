// The tools and node types.

import type { ComponentChildren, JSX } from "preact";
import { Badge, Icon } from "../icons";
import { kindOf } from "../model";
import { isUsersOwn } from "../state/identity";
import { scenario } from "../state/session";
import { type Tool, tool } from "../state/ui";

/** Each type, its name for people, and what it is. The first nine have a digit as their shortcut. */
export const PALETTE: [type: string, title: string, help?: string][] = [
  ["pc", "PC", "An end system"],
  ["host", "Server", "An end system that serves"],
  ["router", "Router", "Forwards IP packets"],
  ["switch", "Switch", "A learning Ethernet switch"],
  ["hub", "Hub", "Repeats every frame"],
  ["mdr", "Radio router", "A router for mobile networks"],
  ["wlan", "WLAN", "Nodes linked to it hear each other within its range"],
  ["wireless", "Wireless", "A radio network whose loss grows with distance"],
  ["nat", "Internet", "A router that reaches the host's uplink through NAT"],
  ["wifi", "Wi-Fi", "802.11 radios, which defer, collide and retry"],
  ["rj45", "Host port", "One of the host's own interfaces"],
  ["tap", "TAP", "A new TAP device on the host"],
  ["tunnel", "Tunnel", "VXLAN or GRE to another machine"],
  ["docker", "Docker", "An end system with a Docker image's files"],
  ["podman", "Podman", "An end system with a Podman image's files"],
];

/** They touch the host, so a user who is not root could not start them. */
const FOR_ROOT = ["nat", "rj45", "tap", "tunnel"];

function Choice({
  own,
  title,
  help,
  children,
}: {
  own: Tool;
  title: string;
  help?: string;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <button
      class="plain"
      title={help}
      aria-pressed={tool.value === own}
      draggable={own.startsWith("node:")}
      onClick={() => (tool.value = tool.value === own ? "select" : own)}
      onDragStart={(event) => event.dataTransfer?.setData("ferrocore/type", own.slice(5))}
    >
      {children}
      <span>{title}</span>
    </button>
  );
}

export function Palette(): JSX.Element {
  const custom = Object.keys(scenario.value.types ?? {}).map((name): (typeof PALETTE)[number] => [
    name,
    name,
  ]);
  return (
    <nav aria-label="Palette">
      <Choice own="select" title="Select" help="V">
        <Icon name="select" />
      </Choice>
      <Choice own="link" title="Link" help="L">
        <Icon name="link" />
      </Choice>
      <h3>Nodes</h3>
      {[...PALETTE, ...custom].map(
        ([type, title, help], index) =>
          !(isUsersOwn.value && FOR_ROOT.includes(type)) && (
            <Choice
              own={`node:${type}`}
              title={title}
              help={index < 9 ? `${help} (${index + 1})` : help}
            >
              <Badge kind={kindOf(scenario.value, { type })} />
            </Choice>
          ),
      )}
      <h3>Notes</h3>
      <Choice own="text" title="Text" help="T">
        <Icon name="text" />
      </Choice>
      <Choice own="rectangle" title="Rectangle" help="R">
        <Icon name="rectangle" />
      </Choice>
      <Choice own="oval" title="Oval" help="O">
        <Icon name="oval" />
      </Choice>
    </nav>
  );
}
