// Opening and saving.

import { signal } from "@preact/signals";
import { call, request } from "../api";
import { put } from "../model";
import type { SaveRequest, SavedScenario } from "../types";
import type { Problem, Scenario } from "../views";
import { tell } from "./alerts";
import { edit } from "./edits";
import { at, create, view } from "./session";

/** The longer side of a background image, which travels with the scenario. */
const MAX_PIXELS = 2000;

const isImage = (file: File): boolean => file.type.startsWith("image/");

/** Whether it is the main file of a Kathará, Netkit or containerlab lab. */
export const isLab = (file: File): boolean => /^lab\.conf$|\.clab\.ya?ml$/.test(file.name);

/** Asks for files, or for all those of a folder. Gives none if the user thinks better of it. */
export function choose(accept = "", isFolder = false): Promise<File[]> {
  return new Promise((resolve) => {
    const input = Object.assign(document.createElement("input"), {
      type: "file",
      multiple: !accept,
      accept,
      webkitdirectory: isFolder,
    });
    input.onchange = input.oncancel = () => resolve([...(input.files ?? [])]);
    input.click();
  });
}

type Values = Record<string, string>;

export function importFile(
  file: Blob,
  values: Values = {},
): Promise<{ scenario: Scenario; warnings: Problem[]; parameters?: Values }> {
  const query = new URLSearchParams(Object.entries(values).map((pair) => ["set", pair.join("=")]));
  return call("POST", query.size ? `/import?${query}` : "/import", file);
}

/** A file that waits for the values of its parameters. */
export interface Unopened {
  name: string;
  parameters: Values;
  open: (values: Values) => Promise<void>;
}

export const unopened = signal<Unopened | null>(null);

async function pictureOf(file: File): Promise<string> {
  const image = await createImageBitmap(file);
  const scale = Math.min(1, MAX_PIXELS / Math.max(image.width, image.height));
  const canvas = Object.assign(document.createElement("canvas"), {
    width: image.width * scale,
    height: image.height * scale,
  });
  canvas.getContext("2d")!.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/webp", 0.8);
}

/** Gives the change that makes a scenario carry these scripts and traces, and have an image as its background. */
export async function carrying(files: File[]): Promise<(scenario: Scenario) => void> {
  const texts = await Promise.all(
    files.map((file) => (isImage(file) ? pictureOf(file) : textOf(file))),
  );
  return (scenario) =>
    files.forEach((file, index) => {
      if (isImage(file)) put((scenario.metadata ??= {}), "background", texts[index]);
      else put((scenario.files ??= {}), file.name, texts[index]);
    });
}

async function textOf(file: File): Promise<string> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0] ?? 0]).decode(bytes);
}

export async function attach(files: File[]): Promise<void> {
  if (files.length) await edit(await carrying(files));
}

/** Opens the scenario among `files` as a new session, with the others in it. */
export async function open(files: File[]): Promise<void> {
  const isCompanion = (file: File): boolean =>
    isImage(file) || /\.(scen|csv|ns_movements|tcl|up|down|trace|gpx|tle)$/i.test(file.name);
  const mains = files.filter((file) => /\.(ya?ml|json|xml|imn|graphml|gml)$/i.test(file.name));
  const main = mains[0] ?? files.find((file) => !isCompanion(file));
  if (!main) return attach(files);
  if (isLab(main)) throw new Error("a lab needs its whole folder: choose File, Open a lab");
  if (mains.length > 1)
    throw new Error("choose one scenario, with its scripts, traces and background");
  const begin = async ({ scenario, warnings }: typeof read): Promise<void> => {
    (await carrying(files.filter((file) => file !== main)))(scenario);
    scenario.name ??= main.name.replace(/\.\w+$/, "");
    await create(scenario);
    tellOf(main.name, warnings);
  };
  const read = await importFile(main);
  if (!read.parameters) return begin(read);
  const openWith = async (values: Values): Promise<void> => begin(await importFile(main, values));
  unopened.value = { name: main.name, parameters: read.parameters, open: openWith };
}

/** Shows what reading the file `name` has found. */
export function tellOf(name: string, warnings: Problem[]): void {
  if (warnings.length)
    tell("warning", `In ${name}`, warnings.map((own) => `${own.message} (${own.hint})`).join("\n"));
}

export function download(content: Blob, name: string): void {
  const address = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

export async function exported(format: string): Promise<Blob> {
  return (await request("GET", at(`/export?format=${format}`))).blob();
}

/** The scenario with what has been typed into its nodes. With `keep`, that work outlasts a stop. */
export async function saveWork(asked: SaveRequest): Promise<string> {
  const { text, warnings } = await call<SavedScenario>("POST", at("/save"), asked);
  if (warnings.length) tell("warning", "Not all has been saved", warnings.join("\n"));
  return text;
}

export async function save(format: string): Promise<void> {
  if (!view.value) return;
  const name = view.value.name.replace(/\.(ya?ml|json|xml|imn)$/, "") || "network";
  const content = format === "svg" ? await exported(format) : await saveWork({ format });
  download(new Blob([content]), `${name}.${format}`);
}
