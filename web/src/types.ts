// The parts of the REST API's objects that the GUI uses. The rest passes through it untouched.

export type Point = [number, number];
export type Position = [number, number, number?];
export type Values = Record<string, unknown>;

export interface Overrides {
  mode?: string;
  settings?: Record<string, string>;
  files?: Record<string, string>;
  templates?: Record<string, string>;
  mako?: Record<string, string>;
  startup?: string[];
  validate?: string[];
  shutdown?: string[];
}

export interface Node extends Values {
  id?: number;
  type?: string;
  position?: Position;
  canvas?: number;
  services?: string[];
  configure?: Record<string, Overrides>;
  range?: number;
  pairs?: { nodes: string[] }[];
}

export interface End {
  node: string;
  interface?: string;
  mac?: string;
  addresses?: string[];
}

export interface Link extends Values {
  id?: number;
  ends: [End, End];
  reverse?: Values;
  down?: boolean;
}

export interface Check {
  ping?: string[];
  node?: string;
}
export interface Cue extends Values {
  link?: string[];
  node?: string;
  move?: string;
  check?: Check;
}
export interface Hook extends Values {
  state: string;
  script: string;
}

export interface Mobility extends Values {
  name?: string;
  network?: string;
  script?: string;
  nodes?: string[];
  map?: Record<string, string | null>;
}

export interface CustomType {
  base?: string;
  services?: string[];
  configure?: Record<string, Overrides>;
}

export interface Scenario extends Values {
  version: number;
  name?: string;
  addressing?: string;
  types?: Record<string, CustomType>;
  nodes: Record<string, Node>;
  links: Link[];
  hooks?: Hook[];
  mobility?: Mobility[];
  timeline?: Cue[];
  checks?: Check[];
  files?: Record<string, string>;
  metadata?: Record<string, string>;
}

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

export interface Problem {
  severity: "error" | "warning";
  path: string;
  message: string;
  hint: string;
}
export interface Summary {
  id: number;
  name: string;
  state: string;
  node_count: number;
}

export interface NodeView {
  name: string;
  type: string;
  position: Position;
  pid: number | null;
  services: string[];
  started: string[];
}

export interface View extends Summary {
  nodes: NodeView[];
  warnings: Problem[];
}
export interface Contact {
  nodes: [string, string];
  links: [number, number];
  linked: boolean;
  loss: string;
}
export interface Counters {
  link: number;
  from: string;
  rate: string;
  bytes: number;
  drops: Record<string, number>;
}
export interface Player {
  name: string;
  state: string;
  time: string;
  length: string | null;
}
export interface Clock {
  nanoseconds: number;
  paused: boolean;
  left: string | null;
  mobility: Player[];
}

export type Event = { session: number } & (
  | { type: "created" | "deleted" | "changed" | "mobility" | "clock" }
  | { type: "state"; state: string }
  | { type: "moved"; nodes: { node: string; position: Position }[] }
  | { type: "contacts"; contacts: Contact[] }
  | { type: "alert"; message: string }
  | { type: "timeline"; name: string; passed: boolean; detail: string }
);

export interface SettingSpec {
  type?: string;
  default?: string;
  help?: string;
  options?: string[];
}

export interface ServiceInfo {
  manifest: {
    name: string;
    group?: string;
    description?: string;
    settings?: Record<string, SettingSpec>;
    modes?: Record<string, Record<string, string>>;
  };
  missing: string[];
}

export interface ServiceView {
  name: string;
  files: { path: string; text: string }[];
  startup: string[];
  validate: string[];
  shutdown: string[];
}
