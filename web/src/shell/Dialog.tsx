// A dialog and a menu, on the browser's own.

import type { ComponentChildren, JSX } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import { Icon, IconButton } from "../icons";
import { dialog } from "../state/ui";

export function Dialog({
  title,
  isWide,
  children,
}: {
  title: string;
  isWide?: boolean;
  children: ComponentChildren;
}): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  useEffect(() => element.current?.showModal(), []);
  const close = (): void => element.current?.close();
  return (
    <dialog
      ref={element}
      class={isWide ? "wide" : ""}
      aria-label={title}
      onClose={() => (dialog.value = null)}
    >
      <header>
        <h2>{title}</h2>
        <IconButton name="close" label="Close" onClick={close} />
      </header>
      {children}
    </dialog>
  );
}

export function Menu({
  title,
  name,
  children,
}: {
  title: ComponentChildren;
  name?: string;
  children: ComponentChildren;
}): JSX.Element {
  const [id, list] = [useId(), useRef<HTMLDivElement>(null)];
  const place = (event: { currentTarget: HTMLElement }): void =>
    void (list.current!.style.left = `${event.currentTarget.getBoundingClientRect().left}px`);
  return (
    <>
      <button class="plain" aria-label={name} popovertarget={id} onClick={place}>
        {title}
        <Icon name="down" />
      </button>
      <div
        ref={list}
        id={id}
        class="menu"
        popover="auto"
        onClick={() => list.current?.hidePopover()}
      >
        {children}
      </div>
    </>
  );
}
