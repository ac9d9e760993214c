// The heading of one item in a list of the scenario's, with the button that removes it.

import type { ComponentChildren, JSX } from "preact";
import { IconButton } from "../icons";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import type { Scenario } from "../views";

/** `name` is what the button calls the item, and `children` are further buttons. */
export function ItemHeading({
  title,
  name,
  remove,
  children,
}: {
  title: string;
  name: string;
  remove: (scenario: Scenario) => unknown;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="item">
      <b class="grow">{title}</b>
      {children}
      <IconButton
        name="trash"
        label={`Remove ${name}`}
        onClick={() => attempt("remove it", edit(remove))}
      />
    </div>
  );
}
