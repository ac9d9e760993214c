// The API's types as the GUI has them. A client may leave out or shorten much that the daemon always
// writes in full, so these are narrower than those in types.ts.

import type * as api from "./types";

/** `T` as the daemon writes it: an option that is not set is absent, and never null. */
type Written<T> = { [Key in keyof T]: Exclude<T[Key], null> };
/** `T` with the members of `Own` in place of its own. The GUI's forms reach the rest by name. */
type With<T, Own> = Omit<Written<T>, keyof Own> & Own & Values;

export type Point = [number, number];
export type Position = [number, number, number?];
export type Values = Record<string, unknown>;

export type Overrides = With<api.Overrides, { settings?: Record<string, string> }>;
type Configured = { configure?: Record<string, Overrides> };
export type Node = With<api.Node, Configured & { position?: Position }>;
export type End = Written<Exclude<api.End, string>>;
export type Link = With<api.Link, { ends: [End, End]; reverse?: Values }>;
export type Check = Written<api.Check>;
export type Flow = With<api.Flow, object>;
export type Mobility = With<api.Mobility, object>;

export type Scenario = With<
  api.Scenario,
  {
    types?: Record<string, With<api.CustomType, Configured & { base?: string }>>;
    nodes: Record<string, Node>;
    links: Link[];
    hooks?: With<api.Hook, object>[];
    mobility?: Mobility[];
    timeline?: With<api.Cue, { check?: Check }>[];
    flows?: Flow[];
    checks?: Check[];
    tasks?: With<api.LabTask, object>[];
  }
>;

export type View = Omit<api.SessionView, "nodes"> & { nodes: NodeView[] };
type NodeView = api.NodeView & { started: string[] };

/** The daemon writes each setting as text. */
type SettingSpec = With<api.SettingSpec, { default?: string; options?: string[] }>;
type Settings = {
  settings?: Record<string, SettingSpec>;
  modes?: Record<string, Record<string, string>>;
};
type Manifest = With<Partial<api.Manifest>, { name: string } & Settings>;
export type ServiceInfo = With<api.ServiceInfo, { manifest: Manifest }>;

/** A text or figure on the canvas, as CORE's GUI saves it. */
export interface Shape extends Values {
  type: string;
  iconcoords: number[];
  canvas?: number;
  label?: string;
  color?: string;
  border?: string;
  labelcolor?: string;
  width?: number;
  fontsize?: number;
  bold?: boolean;
}

export type {
  ClockView as Clock,
  ContactView as Contact,
  Contacts,
  DirectionCounters as Counters,
  Event,
  LatenessView,
  Partition,
  Problem,
  ServiceView,
  SessionSummary as Summary,
} from "./types";
