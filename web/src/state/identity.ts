// Who is signed in.

import { computed, signal } from "@preact/signals";
import { call, visited } from "../api";
import type { Identity } from "../types";

export const identity = signal<Identity | null>(null);
/** Whether the sessions on the screen are those of a user who is not root. */
export const isUsersOwn = computed(() => visited !== null || Boolean(identity.value?.name));

export async function identify(): Promise<void> {
  identity.value = await call<Identity>("GET", "/me");
}

/** Leaves nothing of the user in a browser that others may share. */
export function signOut(): void {
  localStorage.removeItem("token");
  // That comes after the page has stored its history.
  addEventListener("pagehide", () => sessionStorage.clear());
  location.assign(location.pathname);
}
