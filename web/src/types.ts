// Made by generate-types.js from the daemon's OpenAPI document. Do not edit.

/**
 * An IPv4 or IPv6 address with its prefix length
 */
export type Address = string;
/**
 * Whether interfaces get IP addresses that the scenario does not give.
 */
export type Addressing = "auto" | "manual";
/**
 * A node's number, which it sees as `NODE_NUMBER`.
 */
export type NodeId = number;
/**
 * What happened to something.
 */
export type Change = "add" | "change" | "remove";
/**
 * Whether a problem stops a scenario from running.
 */
export type Severity = "error" | "warning";
/**
 * A place in a scenario, as a JSON Pointer such as `/links/2/ends/0`.
 */
export type Path = string;
/**
 */
export type Aqm =
  | ("fifo" | "head_drop" | "codel" | "fq_codel" | "pie" | "red" | "dualpi2")
  | {
      kind: AqmKind;
      target?: Time | null;
      interval?: Time | null;
      /**
       * For fq_codel: the number of queues that flows are hashed to. Default 1024.
       */
      flows?: number | null;
      /**
       * For fq_codel: the bytes that a queue may send in each round. Default 1514.
       */
      quantum?: number | null;
      tupdate?: Time | null;
      alpha?: Factor | null;
      beta?: Factor | null;
      max_burst?: Time | null;
      min?: Queue | null;
      max?: Queue | null;
      probability?: Probability | null;
      weight?: Factor | null;
      coupling?: Factor | null;
      step?: Time | null;
    };
/**
 * A queue management algorithm.
 */
export type AqmKind = "fifo" | "head_drop" | "codel" | "fq_codel" | "pie" | "red" | "dualpi2";
/**
 * A time with a unit: ns, us, ms, s, min or h
 */
export type Time = string;
/**
 * A plain number that is not negative
 */
export type Factor = string | number;
/**
 * A number of packets, bytes or a time with a unit, a multiple such as 2bdp, or `auto`
 */
export type Queue = string | number;
/**
 * A percentage from 0% to 100%
 */
export type Probability = string;
/**
 * The chance that one bit is wrong, from 0 to 1
 */
export type BitErrorRate = string | number;
/**
 * A version of IP.
 */
export type Family = "ipv4" | "ipv6";
/**
 * What a player is doing.
 */
export type PlayerState = "waiting" | "playing" | "paused" | "stopped";
/**
 * A command: a line for the shell, or a program and its arguments.
 */
export type CommandLine = string | string[];
/**
 * A link's number.
 */
export type LinkId = number;
/**
 * Bits per second with a unit, `unlimited`, or for a link `outage`
 */
export type Rate = string;
/**
 * Hertz with a unit: Hz, kHz, MHz, GHz or THz
 */
export type Frequency = string;
/**
 * A file of delivery opportunities in Mahimahi's format, or `none`
 */
export type TraceFile = string;
/**
 */
export type Police =
  | "none"
  | {
      rate: Rate;
      burst?: Size | null;
    };
/**
 * Bytes with a unit: B, kB, MB, GB, KiB, MiB or GiB
 */
export type Size = string;
/**
 * The shape of jitter.
 */
export type Distribution = "uniform" | "normal";
/**
 * A power with a unit: dBm, dBW, mW or W
 */
export type Power = string;
/**
 * Decibels, with the unit dB or dBi
 */
export type Decibels = string;
/**
 * What disturbs a radio's reception, beyond noise.
 */
export type Interference = "all" | "others" | "none";
/**
 * Bits per second with a unit, `unlimited`, or for wifi `auto`
 */
export type MediumRate = string;
/**
 * x, y and perhaps z, in canvas units
 *
 * @minItems 2
 * @maxItems 3
 */
export type Position = [number, number] | [number, number, number];
/**
 * What a node is.
 */
export type NodeType =
  | "pc"
  | "host"
  | "router"
  | "mdr"
  | "docker"
  | "podman"
  | "switch"
  | "hub"
  | "wlan"
  | "wireless"
  | "wifi"
  | "rfpipe"
  | "tdma"
  | "emane"
  | "rj45"
  | "tap"
  | "tunnel"
  | "nat";
/**
 * Text, a number, or true or false
 */
export type Setting = string | number | boolean;
/**
 * How a service is known to have started.
 */
export type Validation = "blocking" | "non-blocking" | "timer";
/**
 * The counters of one direction of a link.
 */
export type DirectionCounters = Counters & {
  link: LinkId;
  /**
   * The node that sends.
   */
  from: string;
  /**
   * The node that receives.
   */
  to: string;
  rate: Rate;
  /**
   * Whether the link is down.
   */
  down: boolean;
  /**
   * Why the machine that has the link could not be asked. The counters are then the last that it gave,
   * if any, and say nothing of the present.
   */
  unavailable?: string | null;
};
/**
 */
export type End =
  | string
  | {
      /**
       * The node's name.
       */
      node: string;
      /**
       * The interface's name. Default eth0, eth1, ... in link order.
       */
      interface?: string | null;
      mac?: Mac | null;
      /**
       * Its IP addresses. A family that is missing gets one, unless the list is empty.
       */
      addresses?: Address[] | null;
      /**
       * The number by which CORE's clients know it. Default N for ethN, else the node's next.
       */
      number?: number | null;
      /**
       * At a switch: it is an access port in this VLAN.
       */
      vlan?: number | null;
      /**
       * The VLANs whose frames are tagged. A switch has a trunk, and another node a subinterface for each.
       */
      vlans?: TaggedVlan[];
      /**
       * With `vlans`: the VLAN of the frames that have no tag.
       */
      native?: number | null;
      /**
       * At a switch with `stp`: the cost of reaching the root through this port. Default 20000.
       */
      stp_cost?: number | null;
    };
/**
 * A unicast Ethernet address
 */
export type Mac = string;
/**
 */
export type TaggedVlan =
  | number
  | {
      /**
       * Its number, from 1 to 4094.
       */
      id: number;
      /**
       * The IP addresses of its subinterface. A family that is missing gets one, unless the list is empty.
       */
      addresses?: Address[] | null;
    };
/**
 * What impairs links.
 */
export type Engine = "auto" | "netem" | "userspace";
/**
 * The program to which a node's `command` is given as arguments.
 */
export type Entrypoint = boolean | string[];
/**
 * Something that happened in a session.
 */
export type Event = Happening & {
  /**
   * The session's number.
   */
  session: number;
  /**
   * The name that a client of CORE's APIs gave with the command that caused it.
   */
  source?: string | null;
};
/**
 * The kinds of event. Later releases add more, so clients pass over those that they do not know.
 */
export type Happening =
  | {
      type: "created";
    }
  | {
      state: State;
      type: "state";
    }
  | {
      /**
       * What is being worked on, such as `nodes`.
       */
      stage: string;
      /**
       * Steps done.
       */
      done: number;
      /**
       * Steps in all.
       */
      total: number;
      type: "progress";
    }
  | {
      /**
       * How.
       */
      changes: Difference[];
      type: "changed";
    }
  | {
      /**
       * Its name.
       */
      node: string;
      state: NodeState;
      type: "node";
    }
  | {
      /**
       * Those that are now in force.
       */
      partitions: Partition[];
      type: "partitions";
    }
  | {
      time: Time;
      /**
       * Where they are now.
       */
      nodes: Whereabouts[];
      type: "moved";
    }
  | (Contacts & {
      type: "contacts";
    })
  | (PlayerView & {
      type: "mobility";
    })
  | {
      time: Time;
      /**
       * Whether it is paused.
       */
      paused: boolean;
      type: "clock";
    }
  | (CheckResult & {
      type: "timeline";
    })
  | (Alert & {
      type: "alert";
    })
  | {
      type: "deleted";
    };
/**
 * The stages of a session's life, in order.
 */
export type State =
  "definition" | "configuration" | "instantiation" | "runtime" | "datacollect" | "shutdown";
/**
 * What has become of a node of a running session.
 */
export type NodeState = "running" | "paused" | "killed" | "ended";
/**
 * Where routes come from.
 */
export type Routing = "computed" | "services" | "none";
/**
 * pc, host, router, mdr, docker, podman, switch, hub, wlan, wireless, wifi, rfpipe, tdma, emane, rj45, tap, tunnel, nat, or one of `types`
 */
export type TypeName = string;
/**
 * How a node is known to be ready.
 */
export type Health = boolean | HealthCheck;
/**
 * The host's port and the node's, or one number for both. `/udp` may follow
 */
export type PublishedPort = string | number;
/**
 * An amendment of IEEE 802.11.
 */
export type Standard = "a" | "b" | "g";
/**
 * How a signal weakens with distance.
 */
export type PathLossModel = "free_space" | "two_ray" | "log_distance" | "table";
/**
 * The nodes that send in one slot.
 */
export type Senders = string | string[];
/**
 * How a tunnel wraps frames.
 */
export type Protocol = "vxlan" | "gre";
/**
 * How the planes of a constellation are spread.
 */
export type WalkerPattern = "delta" | "star";
/**
 * The node that receives a flow, or for multicast the list of them.
 */
export type Receivers = string | string[];
/**
 * What a flow sends.
 */
export type FlowKind = "tcp" | "udp" | "multicast" | "request" | "ping";
/**
 * How datagrams are spaced.
 */
export type Pattern = "constant" | "poisson" | "on_off";
/**
 * How far a flow has got.
 */
export type FlowState = "waiting" | "running" | "finished" | "failed";
/**
 * A flow, with what it has measured from its start until now.
 */
export type FlowView = FlowReport & {
  /**
   * Its name.
   */
  name: string;
  kind: FlowKind;
  /**
   * The node that sends.
   */
  from: string;
  /**
   * The nodes that receive.
   */
  to: string[];
};
/**
 * A template language.
 */
export type Syntax = "jinja" | "mako";
/**
 * The type of a setting.
 */
export type SettingType = "string" | "bool" | "int" | "float" | "choice" | "address";
/**
 * What a port is for in a spanning tree.
 */
export type PortRole = "disabled" | "root" | "designated" | "alternate" | "backup";
/**
 * What a port does with frames.
 */
export type PortState = "discarding" | "learning" | "forwarding";
/**
 * A session in full.
 */
export type SessionView = SessionSummary & {
  /**
   * While it runs, a process in the network namespace that has its bridges and link ends.
   */
  fabric_pid?: number | null;
  /**
   * Its nodes.
   */
  nodes: NodeView[];
  /**
   * Its links.
   */
  links: LinkView[];
  /**
   * What may not work as meant.
   */
  warnings: Problem[];
};

/**
 * The daemon.
 */
export interface About {
  /**
   * Its release.
   */
  version: string;
  /**
   * Its process id.
   */
  pid: number;
  /**
   * The release of its machine's kernel.
   */
  kernel?: string;
  /**
   * How many CPUs it can use.
   */
  cpus?: number;
  /**
   * The seconds for which its machine's CPUs have been busy, added up.
   */
  cpu_busy_seconds?: number;
  /**
   * The same, with their idle time too.
   */
  cpu_total_seconds?: number;
}
/**
 * Something that a session's users should know of.
 */
export interface Alert {
  /**
   * What, and where.
   */
  message: string;
  /**
   * If a client of CORE's APIs raised it: its level, from 1 for fatal to 4 for a notice.
   */
  level?: number | null;
  node?: NodeId | null;
  /**
   * Likewise who raised it.
   */
  origin?: string | null;
}
/**
 * What a change has done, or with `dry_run` would do.
 */
export interface Applied {
  /**
   * Each node, link and setting that differs.
   */
  changes: Difference[];
  /**
   * What may now not work as meant.
   */
  warnings: Problem[];
}
/**
 * One thing that differs.
 */
export interface Difference {
  change: Change;
  /**
   * What it is: `node a`, `link 3 (a, b)`, or a key of the scenario.
   */
  subject: string;
  /**
   * The keys that changed.
   */
  keys?: string[];
}
/**
 * One finding about a scenario.
 */
export interface Problem {
  severity: Severity;
  path: Path;
  /**
   * What is wrong.
   */
  message: string;
  /**
   * What to try.
   */
  hint: string;
}
/**
 * A lab that has been handed to a class.
 */
export interface AssignmentView {
  /**
   * Its name.
   */
  name: string;
  /**
   * The class.
   */
  class: string;
  /**
   * The names of its tasks.
   */
  tasks: string[];
  /**
   * For a student whose work has been checked: how many of those were done.
   */
  done?: number | null;
}
/**
 * A file or folder of the host's, shown in a node.
 */
export interface Bind {
  /**
   * Where it is on the host.
   */
  source: string;
  /**
   * Where it is in the node.
   */
  path: string;
  /**
   * The node cannot change it.
   */
  read_only?: boolean;
}
/**
 * A `ping` between two nodes, a command to `run` in a `node`, or bounds on what a `flow` has measured.
 */
export interface Check {
  /**
   * What reports call it. By default they describe it.
   */
  name?: string | null;
  /**
   * The node that pings, and the node or address that answers.
   *
   * @minItems 2
   * @maxItems 2
   */
  ping?: [string, string] | null;
  family?: Family | null;
  /**
   * How many probes to send. Default 5, or 100 with `loss`.
   */
  count?: number | null;
  /**
   * `false` passes only when nothing answers.
   */
  reachable?: boolean | null;
  /**
   * Bounds on the median round trip, or on a flow's mean.
   */
  rtt?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on the share of probes that get no answer, or on a flow's loss.
   */
  loss?: {
    /**
     * A percentage from 0% to 100%
     */
    above?: string;
    /**
     * A percentage from 0% to 100%
     */
    below?: string;
  } | null;
  /**
   * The flow whose measurements are bounded.
   */
  flow?: string | null;
  /**
   * Bounds on its throughput.
   */
  throughput?: {
    /**
     * Bits per second with a unit, `unlimited`, or for a link `outage`
     */
    above?: string;
    /**
     * Bits per second with a unit, `unlimited`, or for a link `outage`
     */
    below?: string;
  } | null;
  /**
   * Bounds on its mean one-way delay.
   */
  delay?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on the 99th percentile of that.
   */
  delay_p99?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on its jitter.
   */
  jitter?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on the 99th percentile of its round trips.
   */
  rtt_p99?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on its retransmissions.
   */
  retransmissions?: {
    above?: number;
    below?: number;
  } | null;
  /**
   * Bounds on its mean congestion window.
   */
  congestion_window?: {
    /**
     * Bytes with a unit: B, kB, MB, GB, KiB, MiB or GiB
     */
    above?: string;
    /**
     * Bytes with a unit: B, kB, MB, GB, KiB, MiB or GiB
     */
    below?: string;
  } | null;
  /**
   * Bounds on its completion time.
   */
  completion_time?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on the 99th percentile of that.
   */
  completion_time_p99?: {
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    above?: string;
    /**
     * A time with a unit: ns, us, ms, s, min or h
     */
    below?: string;
  } | null;
  /**
   * Bounds on the payload that has arrived.
   */
  bytes?: {
    /**
     * Bytes with a unit: B, kB, MB, GB, KiB, MiB or GiB
     */
    above?: string;
    /**
     * Bytes with a unit: B, kB, MB, GB, KiB, MiB or GiB
     */
    below?: string;
  } | null;
  /**
   * Bounds on the number that it has sent.
   */
  sent?: {
    above?: number;
    below?: number;
  } | null;
  /**
   * Bounds on the number that have arrived.
   */
  received?: {
    above?: number;
    below?: number;
  } | null;
  /**
   * The node to run a command in.
   */
  node?: string | null;
  /**
   * A shell command that must exit with status 0.
   */
  run?: string | null;
  /**
   * Text that the command must print.
   */
  output?: string | null;
  timeout?: Time | null;
  within?: Time | null;
  /**
   * The name of the task that it is a check of.
   */
  task?: string | null;
  /**
   * Students who are handed the lab learn only whether it has passed.
   */
  hidden?: boolean;
}
/**
 * The outcome of one of a scenario's checks, or of an action of its timeline.
 */
export interface CheckResult {
  /**
   * What was checked.
   */
  name: string;
  /**
   * Whether it passed.
   */
  passed: boolean;
  /**
   * What was seen.
   */
  detail: string;
  at?: Time | null;
  /**
   * How long it took, in seconds.
   */
  seconds: number;
}
/**
 * How far a class has got with an assignment.
 */
export interface ClassProgress {
  /**
   * The names of its tasks.
   */
  tasks: string[];
  /**
   * Every student of the class, in order of name.
   */
  students: StudentProgress[];
}
/**
 * How far one student has got.
 */
export interface StudentProgress {
  /**
   * The student.
   */
  name: string;
  /**
   * Whether the student has opened the assignment.
   */
  has_opened: boolean;
  /**
   * For each task, whether it was done when the work was last checked.
   */
  done: boolean[];
  /**
   * When that was, in seconds since 1970.
   */
  checked_at?: number | null;
  /**
   * The most tasks that any one check has found done.
   */
  best: number;
  /**
   * How the student's scenario has differed from the teacher's at any check, such as `~ scenario: routing`.
   */
  edits: string[];
  /**
   * Why the work could not be checked just now, if that was asked for.
   */
  problem?: string | null;
}
/**
 * A session's clock. It starts when the session has started.
 */
export interface ClockView {
  time: Time;
  /**
   * The same in nanoseconds.
   */
  nanoseconds: number;
  /**
   * Whether it has been paused.
   */
  paused: boolean;
  left?: Time | null;
  /**
   * Each entry of `mobility`.
   */
  mobility: PlayerView[];
  timeline_lag: Lag;
  mobility_lag: Lag;
}
/**
 * One entry of `mobility`.
 */
export interface PlayerView {
  /**
   * Its name.
   */
  name: string;
  state: PlayerState;
  time: Time;
  length?: Time | null;
  /**
   * How many nodes it moves.
   */
  node_count: number;
}
/**
 * How late things have been.
 */
export interface Lag {
  /**
   * How many there have been.
   */
  count: number;
  /**
   * The median of the last 10,000, in milliseconds.
   */
  median_ms: number;
  /**
   * The worst of all, in milliseconds.
   */
  worst_ms: number;
}
/**
 * Two radios of one network.
 */
export interface ContactView {
  /**
   * The radio network's name.
   */
  network: string;
  /**
   * The nodes that have the radios.
   */
  nodes: string[];
  /**
   * Their links to the network.
   */
  links: LinkId[];
  /**
   * Whether they hear each other.
   */
  linked: boolean;
  /**
   * How far apart they are, in canvas units.
   */
  distance: number;
  loss: Probability;
  /**
   * With a physical layer: the metres between them.
   */
  metres?: number | null;
  /**
   * With a physical layer: how the frames fare that each of the two sends.
   *
   * @minItems 2
   * @maxItems 2
   */
  directions?: [SignalView, SignalView] | null;
}
/**
 * One direction between two radios that have a physical layer. Events have only its `signal` and `snr`.
 */
export interface SignalView {
  /**
   * The mean power that arrives, in dBm.
   */
  signal: number;
  /**
   * That over the receiver's own noise, in dB.
   */
  snr: number;
  /**
   * The recent mean of the lowest SINR in each frame, in dB, once the receiver has had one.
   */
  sinr?: number | null;
  rate?: Rate | null;
  /**
   * The unicast frames that have been sent, each counted once.
   */
  sent: number;
  /**
   * The further attempts at those.
   */
  retries: number;
  /**
   * Those that did not arrive, or were never acknowledged.
   */
  failed: number;
}
/**
 * The contacts of one moment.
 */
export interface Contacts {
  time: Time;
  /**
   * The contacts, in the order of their links' numbers.
   */
  contacts: ContactView[];
  /**
   * The radios of a running session that have a physical layer. Events have none.
   */
  radios?: RadioView[];
}
/**
 * What a radio with a physical layer has measured.
 */
export interface RadioView {
  /**
   * Its network's name.
   */
  network: string;
  /**
   * The node that has it.
   */
  node: string;
  link: LinkId;
  frequency: Frequency;
  /**
   * Its own noise and that of jammers, in dBm.
   */
  noise: number;
  /**
   * The share of the last second in which it sent or sensed a carrier, from 0 to 1.
   */
  channel_use: number;
  /**
   * The share in which it sent.
   */
  sending: number;
  /**
   * For a station: the node whose access point it is associated with.
   */
  access_point?: string | null;
}
/**
 * One of CORE's four control networks. Node N has the Nth address of its subnet on the interface
 * `ctrlNUMBER`, and the host has the last.
 */
export interface Control {
  /**
   * From 0 to 3.
   */
  number?: number;
  /**
   * Its IPv4 subnet.
   */
  subnet: string;
  /**
   * A program that is run with the host's bridge and `startup`, and later `shutdown`.
   */
  script?: string | null;
  /**
   * One of the host's interfaces to join to the network, as an rj45 node would.
   */
  interface?: string | null;
}
/**
 * What has become of the frames sent one way, since the link was made.
 */
export interface Counters {
  /**
   * Packets that arrived. A TCP super-packet that crosses whole counts once.
   */
  packets: number;
  /**
   * Their bytes, Ethernet headers included.
   */
  bytes: number;
  drops: Drops;
  /**
   * Packets waiting to be sent now.
   */
  queued: number;
  /**
   * Their bytes.
   */
  queued_bytes?: number;
  /**
   * Frames that the queue has marked with Congestion Experienced.
   */
  marked?: number;
  /**
   * Frames that have left the queue to be sent. Only the user-space engine counts this and the sojourn times.
   */
  dequeued?: number;
  /**
   * The time that those have waited, added up. Divide its growth by that of `dequeued` for the mean.
   */
  total_sojourn_ns?: number;
  /**
   * The longest that one of them has waited.
   */
  worst_sojourn_ms?: number;
  /**
   * Frames that the user-space engine delivered more than 1 ms late.
   */
  late: number;
  /**
   * The longest that it has been late.
   */
  worst_lag_ms: number;
}
/**
 * Frames that did not arrive, by cause.
 */
export interface Drops {
  /**
   * Random or bursty loss.
   */
  loss: number;
  /**
   * Bit errors.
   */
  bit_errors: number;
  /**
   * A full queue.
   */
  queue: number;
  /**
   * Longer than this direction's MTU.
   */
  too_big: number;
  /**
   * The engine could not keep up. These are no part of the link.
   */
  overload: number;
  /**
   * For a radio that was not in range.
   */
  out_of_range?: number;
  /**
   * Chosen by the queue's management, while there was still room.
   */
  aqm?: number;
  /**
   * Beyond the policer's rate and burst.
   */
  police?: number;
}
/**
 * One entry of the timeline: a time, and one thing to do.
 */
export interface Cue {
  at?: Time | null;
  every?: Time | null;
  until?: Time | null;
  /**
   * The link to change, by its two nodes. `NODE:INTERFACE` picks among parallel links.
   *
   * @minItems 2
   * @maxItems 2
   */
  link?: [string, string] | null;
  set?: LinkOptions | null;
  /**
   * A CSV file of times and the options to set on the link at each.
   */
  trace?: string | null;
  /**
   * Sets them only for what this node, or `NODE:INTERFACE`, sends.
   */
  from?: string | null;
  /**
   * Takes the link down, or brings it up.
   */
  down?: boolean | null;
  radio?: RadioOptions | null;
  /**
   * The node to move.
   */
  move?: string | null;
  to?: Position | null;
  /**
   * The node that runs the command or has the service.
   */
  node?: string | null;
  /**
   * A shell command. With no `node` it runs on the host, as a hook does.
   */
  run?: string | null;
  timeout?: Time | null;
  /**
   * The service to start.
   */
  start?: string | null;
  /**
   * The service to stop.
   */
  stop?: string | null;
  /**
   * The service to restart, or with no `node` the node to start afresh.
   */
  restart?: string | null;
  partition?: Partition | null;
  /**
   * `true` ends every partition.
   */
  heal?: boolean | null;
  /**
   * The node whose processes to freeze.
   */
  pause?: string | null;
  /**
   * The paused node to let go on.
   */
  resume?: string | null;
  /**
   * The node to end as a power cut would.
   */
  kill?: string | null;
  check?: Check | null;
}
/**
 * The options of one direction of a link.
 */
export interface LinkOptions {
  rate?: Rate | null;
  /**
   * Bytes that the rate counts for each frame beyond its length. May be negative.
   */
  overhead?: number | null;
  gap?: Time | null;
  packet_trace?: TraceFile | null;
  police?: Police | null;
  queue?: Queue | null;
  aqm?: Aqm | null;
  /**
   * The `aqm` marks the frames of ECN-capable transports, where it would drop others.
   */
  ecn?: boolean | null;
  delay?: Time | null;
  jitter?: Time | null;
  distribution?: Distribution | null;
  /**
   * `false` lets jitter change the order of frames.
   */
  keep_order?: boolean | null;
  reorder?: Probability | null;
  loss?: Probability | null;
  burst_start?: Probability | null;
  burst_end?: Probability | null;
  burst_loss?: Probability | null;
  ber?: BitErrorRate | null;
  corrupt?: Probability | null;
  duplicate?: Probability | null;
  /**
   * The largest IP packet, in bytes.
   */
  mtu?: number | null;
  /**
   * Checksum and segmentation offload on the sender's interface.
   */
  offload?: boolean | null;
}
/**
 * The settings of a radio. A link's hold over its node's, and those over its network's.
 */
export interface RadioOptions {
  power?: Power | null;
  frequency?: Frequency | null;
  /**
   * For wifi: the channel's number, in place of `frequency`. Default 1, or 36 for 802.11a.
   */
  channel?: number | null;
  bandwidth?: Frequency | null;
  noise_figure?: Decibels | null;
  sensitivity?: Power | null;
  interference?: Interference | null;
  gain?: Decibels | null;
  /**
   * Where its antenna points, in degrees clockwise from north.
   */
  azimuth?: number | null;
  /**
   * Where its antenna points, in degrees above the horizon.
   */
  elevation?: number | null;
  /**
   * The degrees between the two directions in which the gain is 3 dB less. By default the gain is the same all round.
   */
  beamwidth?: number | null;
  /**
   * In place of `beamwidth`: degrees clockwise from `azimuth`, each with the decibels that add to `gain` there.
   */
  pattern?: number[][] | null;
  rate?: MediumRate | null;
  /**
   * A file of reception curves, in one of EMANE's PCR formats.
   */
  curves?: string | null;
  /**
   * The frames that may wait to be sent. Default 255.
   */
  queue?: number | null;
  basic_rate?: Rate | null;
  /**
   * For wifi: a unicast frame with more bytes than this follows an RTS and a CTS. By default none does.
   */
  rts_threshold?: number | null;
  /**
   * For wifi: how often a frame that is not acknowledged is sent again. Default 6.
   */
  retries?: number | null;
  /**
   * For wifi: the first contention window, in slots. Default 31 for 802.11b, otherwise 15.
   */
  cw_min?: number | null;
  /**
   * For wifi: the largest contention window. Default 1023.
   */
  cw_max?: number | null;
  /**
   * For wifi: the network's other radios associate with it. Default: true for a switch or a hub.
   */
  access_point?: boolean | null;
  /**
   * The loss to each of these nodes, in place of the model's. It holds on the way back too, unless that node gives its own.
   */
  path_loss?: {
    [k: string]: Decibels;
  };
}
/**
 * Two groups of nodes between which no packet passes.
 */
export interface Partition {
  /**
   * The nodes of one group.
   */
  from: string[];
  /**
   * The nodes of the other. With none: all other nodes that run programs.
   */
  to?: string[];
  /**
   * Cuts only what `from` sends to `to`.
   */
  one_way?: boolean;
}
/**
 * A node type of the scenario's own.
 */
export interface CustomType {
  base?: NodeType;
  /**
   * The services of a node that lists none.
   */
  services?: string[] | null;
  /**
   * Overrides by service, on which a node's own build.
   */
  configure?: {
    [k: string]: Overrides;
  };
  /**
   * Kernel settings, to which a node's own are added.
   */
  sysctl?: {
    [k: string]: Setting;
  };
}
/**
 * How one node's service differs from the standard one.
 */
export interface Overrides {
  /**
   * One of the service's named sets of settings.
   */
  mode?: string | null;
  /**
   * Settings, which win over the mode's.
   */
  settings?: {
    [k: string]: Setting;
  };
  /**
   * Files to replace or add, byte for byte.
   */
  files?: {
    [k: string]: string;
  };
  /**
   * Files to replace or add, as minijinja templates.
   */
  templates?: {
    [k: string]: string;
  };
  /**
   * Files to replace or add, as CORE's Mako templates.
   */
  mako?: {
    [k: string]: string;
  };
  /**
   * Further private directories.
   */
  directories?: string[];
  /**
   * Shell commands in place of the service's own, byte for byte.
   */
  startup?: string[] | null;
  /**
   * Likewise.
   */
  validate?: string[] | null;
  /**
   * Likewise.
   */
  shutdown?: string[] | null;
  validation?: Validation | null;
  timeout?: Time | null;
  /**
   * Where it comes in the node's startup. Lower is earlier.
   */
  index?: number | null;
}
/**
 * A node's /etc/resolv.conf.
 */
export interface Dns {
  /**
   * Its name servers. Each is a node or an address.
   */
  servers?: string[];
  /**
   * The domains in which it looks for a short name.
   */
  search?: string[];
}
/**
 * The settings of one EMANE model, for a network, a node or one of its interfaces.
 */
export interface EmaneSettings {
  /**
   * The model, such as `emane_rfpipe`.
   */
  model: string;
  /**
   * The interface's number.
   */
  interface?: number | null;
  /**
   * The settings of each part: platform, mac, phy and external.
   */
  parts?: {
    [k: string]: {
      [k: string]: Setting;
    };
  };
}
/**
 * One end of a link.
 */
export interface EndView {
  /**
   * The node's name.
   */
  node: string;
  /**
   * The interface's name, unless the node is a switch.
   */
  interface?: string | null;
  /**
   * Its VLAN, if it is an access port.
   */
  vlan?: number | null;
  /**
   * The VLANs that it lists as tagged.
   */
  vlans?: number[];
  /**
   * Its native VLAN.
   */
  native?: number | null;
  sends: LinkOptions;
}
/**
 * Where a node is.
 */
export interface Whereabouts {
  /**
   * The node's name.
   */
  node: string;
  position: Position;
}
/**
 * A scenario that comes with Ferrocore.
 */
export interface Example {
  /**
   * What it shows.
   */
  description: string;
  scenario: Scenario;
}
/**
 * A network to emulate.
 */
export interface Scenario {
  /**
   * The file format's version: 1.
   */
  version: number;
  /**
   * A name for people to know it by.
   */
  name?: string | null;
  /**
   * Every random choice follows from it.
   */
  seed?: number;
  engine?: Engine;
  routing?: Routing;
  addressing?: Addressing;
  /**
   * The MTU of links that give none. Default 1500.
   */
  mtu?: number | null;
  /**
   * Checksum and segmentation offload on links that do not say. Default true.
   */
  offload?: boolean | null;
  /**
   * Keeps the session's folder after it stops.
   */
  preserve_dir?: boolean;
  /**
   * Folders that hold services, beside core.conf's. A file's own `services` folder is added.
   */
  service_dirs?: string[];
  origin?: Origin | null;
  duration?: Time | null;
  /**
   * Node types of the scenario's own, by name.
   */
  types?: {
    [k: string]: CustomType;
  };
  /**
   * The nodes, by name.
   */
  nodes?: {
    [k: string]: Node;
  };
  /**
   * The links between them.
   */
  links?: Link[];
  /**
   * Networks between the host and every node, outside the emulation.
   */
  control?: Control[];
  /**
   * Scripts that run on the host as the session changes state.
   */
  hooks?: Hook[];
  /**
   * What moves nodes.
   */
  mobility?: Mobility[];
  /**
   * What happens at given scenario times.
   */
  timeline?: Cue[];
  /**
   * The traffic that Ferrocore sends and measures.
   */
  flows?: Flow[];
  record?: RecordSettings;
  /**
   * What `corectl run` verifies.
   */
  checks?: Check[];
  /**
   * What its students read first, in Markdown.
   */
  instructions?: string | null;
  /**
   * What its students are to do.
   */
  tasks?: LabTask[];
  /**
   * Movement scripts, traces and radio files that it carries, by file name. Each is used in place of any file of that name.
   */
  files?: {
    [k: string]: string;
  };
  /**
   * Other machines by name, each with its address.
   */
  servers?: {
    [k: string]: string;
  };
  /**
   * CORE's session options that are kept and not used.
   */
  core_options?: {
    [k: string]: Setting;
  };
  /**
   * What GUIs keep with the scenario, such as canvases and shapes.
   */
  metadata?: {
    [k: string]: string;
  };
}
/**
 * Where the canvas lies on the Earth.
 */
export interface Origin {
  /**
   * Degrees north.
   */
  latitude?: number;
  /**
   * Degrees east.
   */
  longitude?: number;
  /**
   * Metres up.
   */
  altitude?: number;
  /**
   * Metres in 100 canvas units. Default 100.
   */
  scale?: number;
  position?: Position;
}
/**
 * One node.
 */
export interface Node {
  id?: NodeId | null;
  type?: TypeName;
  position?: Position | null;
  /**
   * What it runs. Under `routing: services` the default is its type's services, otherwise none.
   */
  services?: string[] | null;
  /**
   * How its services differ from the standard ones, by service.
   */
  configure?: {
    [k: string]: Overrides;
  };
  limits?: Limits;
  /**
   * Kernel settings of its own namespaces, such as `net.ipv4.tcp_ecn: 1`.
   */
  sysctl?: {
    [k: string]: Setting;
  };
  /**
   * For docker or podman: an image's name, or `oci:`, `oci-archive:` or `docker-archive:` and a path.
   */
  image?: string | null;
  /**
   * Files and folders of the host's that are mounted in it.
   */
  binds?: Bind[];
  /**
   * For docker or podman: its named volumes.
   */
  volumes?: Volume[];
  /**
   * For a node with no image: it sees the host's files, and what it changes is its own.
   */
  own_files?: boolean;
  /**
   * For a node with an image or `own_files`: what is copied over its files before anything starts.
   */
  copy?: FileCopy[];
  /**
   * Environment variables for everything that runs in it.
   */
  env?: {
    [k: string]: Setting;
  };
  dns?: Dns | null;
  entrypoint?: Entrypoint | null;
  command?: CommandLine | null;
  user?: Setting | null;
  /**
   * Where its commands run. Default: its image's WORKDIR, or its folder.
   */
  workdir?: string | null;
  health?: Health | null;
  /**
   * The nodes that have started and are healthy before its services and command start.
   */
  depends_on?: string[];
  /**
   * Its ports that can be reached at the host's 127.0.0.1.
   */
  ports?: PublishedPort[];
  /**
   * For a switch: it runs the Rapid Spanning Tree Protocol, so it may be in a loop.
   */
  stp?: boolean;
  /**
   * With `stp`: a multiple of 4096. The switch with the lowest becomes the root. Default 32768.
   */
  stp_priority?: number | null;
  rate?: Rate | null;
  /**
   * For wlan or wireless: how far a radio is heard. Default 275 for wlan, and 400 for wireless.
   */
  range?: number | null;
  delay?: Time | null;
  jitter?: Time | null;
  loss?: Probability | null;
  /**
   * For wireless: the distance at which loss starts to rise. Default three quarters of `range`.
   */
  loss_range?: number | null;
  /**
   * For wireless: multiplies the loss that distance causes. Default 1.
   */
  loss_factor?: number | null;
  /**
   * For wlan or wireless: `false` lets only `pairs` link its members.
   */
  movement?: boolean | null;
  /**
   * For a radio network: every radio in range hears unicast frames too.
   */
  promiscuous?: boolean;
  /**
   * For wlan or wireless: a radio waits while one that it hears is sending.
   */
  shared_airtime?: boolean;
  /**
   * For a radio network: the pairs that are linked, unlinked or have options of their own.
   */
  pairs?: RadioPair[];
  standard?: Standard | null;
  propagation?: Propagation;
  schedule?: TdmaSchedule | null;
  radio?: RadioOptions;
  jammer?: Jammer | null;
  /**
   * For an rj45 or tap: the device's name on the host. Default: the node's name.
   */
  interface?: string | null;
  /**
   * For an rj45: takes the interface even if the host's default route uses it.
   */
  force?: boolean;
  protocol?: Protocol | null;
  /**
   * For a tunnel: the other machine.
   */
  remote?: string | null;
  /**
   * For a tunnel: the host's address to send from.
   */
  local?: string | null;
  /**
   * For a tunnel: the VXLAN network identifier (default 1) or the GRE key (default none).
   */
  key?: number | null;
  /**
   * For a VXLAN tunnel: the UDP port. Default 4789.
   */
  port?: number | null;
  /**
   * CORE's word for it where that is not its `type`: a custom node's name, or an EMANE network's model.
   */
  model?: string | null;
  /**
   * The image that a GUI draws for it.
   */
  icon?: string | null;
  /**
   * The canvas that a GUI draws it on. Default 1.
   */
  canvas?: number | null;
  /**
   * The machine that it runs on: one of `servers`, or a member of the cluster.
   */
  server?: string | null;
  /**
   * For a router: it is its machine itself, and has that machine's network beside its links.
   */
  physical?: boolean;
  /**
   * For docker or podman: a compose file, one of whose services it runs.
   */
  compose?: string | null;
  /**
   * That service. It may be left out if the file has only one.
   */
  compose_name?: string | null;
  /**
   * The settings of EMANE's models: for an emane network those of all its radios, and for any other node its own.
   */
  emane?: EmaneSettings[];
  /**
   * Shell commands that break it each time that it has started. Students who are handed the lab do not see them.
   */
  faults?: string[];
  saved?: SavedWork | null;
}
/**
 * What all of a node's processes together may use. What is left out has no limit.
 */
export interface Limits {
  /**
   * Cores' worth of time, such as 0.5.
   */
  cpu?: number | null;
  memory?: Size | null;
  /**
   * Processes and threads.
   */
  processes?: number | null;
}
/**
 * One of Docker's or Podman's named volumes, shown in a container.
 */
export interface Volume {
  /**
   * Its name. It is made if need be.
   */
  name: string;
  /**
   * Where it is in the node.
   */
  path: string;
  /**
   * Puts the session's and the node's number before the name.
   */
  unique?: boolean;
  /**
   * Removes the volume when the session stops.
   */
  delete?: boolean;
}
/**
 * A file or folder of the host's, copied over a node's own files before anything starts.
 */
export interface FileCopy {
  /**
   * Where it is on the host.
   */
  source: string;
  /**
   * Where it goes in the node. A folder's contents are added to what is there.
   */
  path: string;
}
/**
 * A command that succeeds once a node is ready.
 */
export interface HealthCheck {
  command?: CommandLine | null;
  interval?: Time | null;
  timeout?: Time | null;
  /**
   * For how many intervals it may fail. Default 30.
   */
  retries?: number | null;
  start_period?: Time | null;
}
/**
 * What holds between two nodes of a radio network, in place of the network's own settings.
 */
export interface RadioPair {
  /**
   * The two nodes.
   *
   * @minItems 2
   * @maxItems 2
   */
  nodes: [string, string];
  /**
   * Whether they hear each other, wherever they are. By default distance decides. A network with a physical layer takes only `false`.
   */
  linked?: boolean | null;
  set?: LinkOptions;
  forward?: LinkOptions;
  reverse?: LinkOptions;
}
/**
 * What happens to a signal on its way to the radios of a network.
 */
export interface Propagation {
  model?: PathLossModel | null;
  /**
   * For log_distance: the power of the distance. Default 3.
   */
  exponent?: number | null;
  reference_loss?: Decibels | null;
  /**
   * For two_ray: the metres from a node's position up to its antenna. Default 1.5.
   */
  antenna_height?: number | null;
  shadowing?: Decibels | null;
  /**
   * The shape m of Nakagami fading, from 0.5 up. 1 is Rayleigh fading.
   */
  nakagami?: number | null;
  /**
   * The degrees above the horizon that a satellite must be, to be heard from the ground. Default 0.
   */
  min_elevation?: number | null;
}
/**
 * When each radio of a tdma network may send.
 */
export interface TdmaSchedule {
  slot?: Time | null;
  guard?: Time | null;
  /**
   * The nodes that send in each slot. The list repeats. Default: one slot for each radio.
   */
  slots?: Senders[];
  /**
   * In place of the other keys: a schedule in EMANE's XML, whose numbers are the nodes' ids.
   */
  file?: string | null;
}
/**
 * A source of noise, at its node's position.
 */
export interface Jammer {
  power: Power;
  frequency?: Frequency | null;
  bandwidth?: Frequency | null;
  pulse?: Time | null;
  period?: Time | null;
}
/**
 * The work in one node, as `corectl save` writes it.
 */
export interface SavedWork {
  /**
   * The files that differ from those that the scenario gives it. A relative path is in its working folder.
   */
  files?: {
    [k: string]: SavedFile;
  };
  /**
   * A shell script that brings back its addresses, routes, kernel settings and firewall.
   */
  commands?: string;
}
/**
 * One file. It has one of `text`, `base64`, `link` and `removed`.
 */
export interface SavedFile {
  /**
   * What it holds.
   */
  text?: string | null;
  /**
   * What it holds, if that is not text.
   */
  base64?: string | null;
  /**
   * Where it leads, if it is a symbolic link.
   */
  link?: string | null;
  /**
   * It has been removed from a node that has an image or `own_files`.
   */
  removed?: boolean;
  /**
   * Its permissions, as `ls -l` shows them. Default `rw-r--r--`.
   */
  mode?: string | null;
  /**
   * The numbers of its user and its group. Default root's.
   *
   * @minItems 2
   * @maxItems 2
   */
  owner?: [number, number] | null;
}
/**
 * A link between two nodes. Its options hold in each direction.
 */
export interface Link {
  id?: LinkId | null;
  /**
   * The two nodes that it joins.
   *
   * @minItems 2
   * @maxItems 2
   */
  ends: [End, End];
  rate?: Rate | null;
  /**
   * Bytes that the rate counts for each frame beyond its length. May be negative.
   */
  overhead?: number | null;
  gap?: Time | null;
  packet_trace?: TraceFile | null;
  police?: Police | null;
  queue?: Queue | null;
  aqm?: Aqm | null;
  /**
   * The `aqm` marks the frames of ECN-capable transports, where it would drop others.
   */
  ecn?: boolean | null;
  delay?: Time | null;
  jitter?: Time | null;
  distribution?: Distribution | null;
  /**
   * `false` lets jitter change the order of frames.
   */
  keep_order?: boolean | null;
  reorder?: Probability | null;
  loss?: Probability | null;
  burst_start?: Probability | null;
  burst_end?: Probability | null;
  burst_loss?: Probability | null;
  ber?: BitErrorRate | null;
  corrupt?: Probability | null;
  duplicate?: Probability | null;
  /**
   * The largest IP packet, in bytes.
   */
  mtu?: number | null;
  /**
   * Checksum and segmentation offload on the sender's interface.
   */
  offload?: boolean | null;
  reverse?: LinkOptions;
  /**
   * A link that is down passes nothing, and its nodes see no carrier.
   */
  down?: boolean;
  /**
   * What computed routing counts for sending over it. Default 1.
   */
  cost?: number | null;
  /**
   * It is one veth pair between the two nodes themselves, so it can have no impairment.
   */
  direct?: boolean;
  /**
   * The links between two nodes that have the same name here are aggregated by LACP, into an interface of that name.
   */
  bond?: string | null;
  radio?: RadioOptions;
}
/**
 * A shell script that runs on the host, as root, in the session's folder.
 */
export interface Hook {
  state: State;
  /**
   * The script's file name. Default `STATE_hook.sh`.
   */
  name?: string | null;
  /**
   * The script.
   */
  script: string;
  timeout?: Time | null;
}
/**
 * Moves nodes, by one file or one model.
 */
export interface Mobility {
  /**
   * What to call it when starting or pausing it. Default: its `network`, else its number from 1.
   */
  name?: string | null;
  /**
   * A radio network. Only its members are moved.
   */
  network?: string | null;
  /**
   * An ns-2 movement file.
   */
  script?: string | null;
  /**
   * For a script: the node that each of its numbers stands for, or null for none.
   */
  map?: {
    [k: string]: string | null;
  };
  /**
   * For a script: added to a number that is not in `map`, to give a node's id.
   */
  offset?: number;
  /**
   * For a script or a track: whether it starts again at its end. Default true.
   */
  loop?: boolean | null;
  random_waypoint?: RandomWaypoint | null;
  gauss_markov?: GaussMarkov | null;
  manhattan?: Manhattan | null;
  group?: GroupMobility | null;
  /**
   * A GPX or CSV file of times and places.
   */
  track?: string | null;
  /**
   * A file of satellites' two-line elements.
   */
  tle?: string | null;
  /**
   * For `tle`: the date and time at its start, as in 2026-03-20T12:00:00Z. Default: the file's latest epoch.
   */
  epoch?: string | null;
  walker?: Walker | null;
  /**
   * The nodes that move, except by a script. Default: those that a file names, or else all on radio networks that run programs.
   */
  nodes?: string[] | null;
  refresh?: Time | null;
  at?: Time | null;
  /**
   * It starts only when asked to.
   */
  manual?: boolean;
  /**
   * A bash script that runs on the host at each start, with the argument `run` or `unpause`.
   */
  on_start?: string | null;
  /**
   * The same for a pause, with the argument `pause`.
   */
  on_pause?: string | null;
  /**
   * The same for a stop or the end, with the argument `stop`.
   */
  on_stop?: string | null;
}
/**
 * The random waypoint model. Its choices follow from the scenario's seed.
 */
export interface RandomWaypoint {
  area: Position;
  /**
   * The least and the greatest speed, in canvas units per second.
   *
   * @minItems 2
   * @maxItems 2
   */
  speed: [number, number];
  pause?: Time;
}
/**
 * The Gauss-Markov model. A node turns back at the area's edge.
 */
export interface GaussMarkov {
  area: Position;
  /**
   * The mean speed, in canvas units per second.
   */
  speed: number;
  /**
   * The standard deviation of the speed. Default: a quarter of it.
   */
  speed_deviation?: number | null;
  /**
   * The standard deviation of the direction, in degrees. Default 30.
   */
  direction_deviation?: number | null;
  /**
   * How much each step keeps of the last, from 0 for nothing to 1 for all. Default 0.75.
   */
  memory?: number | null;
  step?: Time | null;
}
/**
 * The Manhattan grid model.
 */
export interface Manhattan {
  area: Position;
  /**
   * The blocks from west to east, and from north to south.
   *
   * @minItems 2
   * @maxItems 2
   */
  blocks: [number, number];
  /**
   * The least and the greatest speed along a block, in canvas units per second.
   *
   * @minItems 2
   * @maxItems 2
   */
  speed: [number, number];
  turn?: Probability | null;
  pause?: Time;
}
/**
 * The reference point group model.
 */
export interface GroupMobility {
  area: Position;
  /**
   * The least and the greatest speed of the group, in canvas units per second.
   *
   * @minItems 2
   * @maxItems 2
   */
  speed: [number, number];
  /**
   * The furthest that a node is from the group's point.
   */
  radius: number;
  pause?: Time;
}
/**
 * A Walker constellation. Its nodes fill one plane after another.
 */
export interface Walker {
  /**
   * The number of orbital planes.
   */
  planes: number;
  /**
   * Their inclination, in degrees.
   */
  inclination: number;
  /**
   * Metres above the Earth.
   */
  altitude: number;
  /**
   * Each plane's satellites are ahead of the last's by this many times 360 degrees over the number of all.
   */
  phasing?: number;
  pattern?: WalkerPattern;
}
/**
 * Traffic from one node to another.
 */
export interface Flow {
  /**
   * What checks and results call it.
   */
  name: string;
  /**
   * The node that sends.
   */
  from: string;
  to: Receivers;
  kind?: FlowKind;
  at?: Time | null;
  /**
   * It starts only when it is asked to.
   */
  manual?: boolean;
  duration?: Time | null;
  family?: Family | null;
  /**
   * The address to send to, or for multicast the group. Default: one of the receiver's.
   */
  address?: string | null;
  /**
   * The receiver's port. Default: any that is free.
   */
  port?: number | null;
  /**
   * The byte of the IP header that holds the DSCP and ECN bits.
   */
  tos?: number | null;
  /**
   * TCP's congestion control, such as cubic. Default: the node's.
   */
  congestion?: string | null;
  size?: Size | null;
  rate?: Rate | null;
  pattern?: Pattern | null;
  /**
   * With `pattern: on_off`, how long it sends. A time or a distribution.
   */
  on_time?: string | null;
  /**
   * With `pattern: on_off`, how long it is silent. A time or a distribution.
   */
  off_time?: string | null;
  /**
   * The time from one datagram, ping or request to the next. A time or a distribution.
   */
  interval?: string | null;
  packet_size?: Size | null;
  /**
   * A size or a distribution. Default 100B.
   */
  request_size?: string | null;
  /**
   * A size or a distribution. Default 10kB.
   */
  response_size?: string | null;
}
/**
 * Settings for `corectl run --record` and `corectl sweep`.
 */
export interface RecordSettings {
  interval?: Time | null;
  /**
   * Files to copy out of nodes at the end.
   */
  files?: RecordedFile[];
  /**
   * Commands that print numbers.
   */
  numbers?: RecordedNumber[];
}
/**
 * A file in a node.
 */
export interface RecordedFile {
  /**
   * The node.
   */
  node: string;
  /**
   * Its path there, absolute or in the node's folder.
   */
  path: string;
}
/**
 * A command that prints one number, or lines that each have a name and a number.
 */
export interface RecordedNumber {
  /**
   * What results call it.
   */
  name: string;
  /**
   * The node to run it in.
   */
  node: string;
  /**
   * A shell command.
   */
  run: string;
  every?: Time | null;
  /**
   * The unit that plots show.
   */
  unit?: string | null;
}
/**
 * One thing for a student to do. It is done when all the checks that name it pass.
 */
export interface LabTask {
  /**
   * Its heading, and the `task` of its checks.
   */
  name: string;
  /**
   * What to do, in Markdown.
   */
  text?: string | null;
  /**
   * What a student is offered once one of its checks has failed, in Markdown.
   */
  hint?: string | null;
}
/**
 * A command to run in a node, with no input.
 */
export interface ExecRequest {
  /**
   * The program and its arguments. No shell is involved.
   */
  command: string[];
  timeout?: Time | null;
}
/**
 * What a command did.
 */
export interface ExecResult {
  /**
   * Its exit status, or 255 if a signal ended it. Null if it took too long.
   */
  status?: number | null;
  /**
   * Its standard output.
   */
  stdout: string;
  /**
   * Its standard error.
   */
  stderr: string;
  /**
   * Whether either was cut at 1 MiB.
   */
  truncated: boolean;
}
/**
 * The body of every error reply.
 */
export interface Failure {
  /**
   * What went wrong.
   */
  error: string;
  /**
   * When a scenario is refused, each finding with its place.
   */
  problems?: Problem[];
}
/**
 * A service's file.
 */
export interface FileView {
  /**
   * Absolute, or in the node's folder.
   */
  path: string;
  /**
   * What it holds.
   */
  text: string;
}
/**
 * What a flow has measured from its start until now.
 */
export interface FlowReport {
  state?: FlowState;
  /**
   * Why it has failed.
   */
  error?: string | null;
  started?: Time | null;
  /**
   * Each metric that has a value, in base units.
   */
  metrics?: {
    [k: string]: number;
  };
  /**
   * The percentiles 0 to 100 of its delays, round trips or completion times, in seconds.
   */
  percentiles?: number[];
}
/**
 * What a flow has measured in one interval.
 */
export interface FlowSample {
  /**
   * The scenario time at which the interval ends, in seconds.
   */
  time: number;
  /**
   * Each metric that has a value, in base units.
   */
  metrics: {
    [k: string]: number;
  };
}
/**
 * A part of a flow's time series.
 */
export interface FlowSamples {
  /**
   * The samples, oldest first.
   */
  samples: FlowSample[];
  /**
   * The position of those that follow.
   */
  next: number;
}
/**
 * A piece of a file.
 */
export interface Fragment {
  /**
   * The file.
   */
  into: string;
  /**
   * The piece's template.
   */
  template: string;
  /**
   * Lower comes first. Equal ones come in the order in which their services start.
   */
  order?: number;
}
/**
 * A point on the Earth.
 */
export interface Geo {
  /**
   * Degrees north.
   */
  latitude: number;
  /**
   * Degrees east.
   */
  longitude: number;
  /**
   * Metres up.
   */
  altitude?: number;
}
/**
 * How to serve the browser GUI.
 */
export interface GuiRequest {
  /**
   * Its port on loopback. Default: the one that it has, else 4039, else any that is free.
   */
  port?: number | null;
}
/**
 * Where the browser GUI is.
 */
export interface GuiView {
  /**
   * Its address, with the token.
   */
  url: string;
}
/**
 * One hop of a path. Its fields are null if it did not answer.
 */
export interface Hop {
  /**
   * The address that answered.
   */
  address?: string | null;
  /**
   * The node that has that address.
   */
  node?: string | null;
  /**
   * The round trip in milliseconds. It includes finding any neighbour that was not yet known.
   */
  rtt_ms?: number | null;
}
/**
 * Whom the daemon takes the caller for.
 */
export interface Identity {
  /**
   * The user, or nobody for root and members of `core`.
   */
  name?: string | null;
  /**
   * Whether the caller may hand out assignments.
   */
  teacher: boolean;
  /**
   * The classes that the caller teaches or attends. Root has all.
   */
  classes: string[];
}
/**
 * An image that has been unpacked on this machine.
 */
export interface ImageView {
  /**
   * Its ID.
   */
  digest: string;
  /**
   * The name under which it was first used.
   */
  name: string;
  /**
   * What its files take on the disk.
   */
  bytes: number;
  /**
   * When a session last asked for it, in seconds since 1970.
   */
  last_used: number;
  /**
   * Whether a session has it, so that it is not pruned.
   */
  in_use: boolean;
}
/**
 * What a file says.
 */
export interface Imported {
  scenario: Scenario;
  /**
   * What may not work as meant. Each message starts with its line.
   */
  warnings: Problem[];
  /**
   * The value that each of the file's parameters has in `scenario`.
   */
  parameters?: {
    [k: string]: string;
  };
}
/**
 * A node's interface.
 */
export interface InterfaceView {
  /**
   * Its name.
   */
  name: string;
  mac: Mac;
  /**
   * Its IP addresses.
   */
  addresses: Address[];
  link?: LinkId | null;
}
/**
 * A lab of Kathará, Netkit or containerlab, as the files of its folder.
 */
export interface LabFiles {
  /**
   * The path of its lab.conf or its topology file, among `files`.
   */
  main: string;
  /**
   * The text of each file, by its path.
   */
  files: {
    [k: string]: string;
  };
  /**
   * Its nodes run the programs of the daemon's machine, and no images.
   */
  host_programs?: boolean;
}
/**
 * How much later than their links' options say the user-space engine has delivered frames. The two quantiles are
 * rounded up by at most a sixteenth.
 */
export interface LatenessView {
  /**
   * The frames that were timed, which are all but ARP, IGMP, MLD and neighbour discovery.
   */
  frames: number;
  /**
   * The median.
   */
  median_ms: number;
  /**
   * The 99th percentile.
   */
  p99_ms: number;
  /**
   * The worst.
   */
  worst_ms: number;
  /**
   * The number of links on netem, whose frames are not timed.
   */
  netem_links: number;
}
/**
 * An address that a switch has learned.
 */
export interface LearnedAddress {
  /**
   * Its VLAN, if the switch has VLANs.
   */
  vlan?: number | null;
  mac: Mac;
  /**
   * The interface that the scenario gives that address, as `NODE:INTERFACE`.
   */
  owner?: string | null;
  link: LinkId;
  /**
   * The seconds since it was last heard.
   */
  age_seconds: number;
}
/**
 * A change to a link. What it leaves out stays as it is.
 */
export interface LinkEdit {
  set?: LinkOptions;
  /**
   * Sets them only for what this node, or `NODE:INTERFACE`, sends.
   */
  from?: string | null;
  /**
   * Takes the link down, or brings it up.
   */
  down?: boolean | null;
  /**
   * What computed routing counts for it.
   */
  cost?: number | null;
  /**
   * Changes the VLANs or the spanning tree's cost of one end, or of each.
   */
  ports?: PortEdit[];
  radio?: RadioOptions;
}
/**
 * A change to one end of a link. What it leaves out stays as it is.
 */
export interface PortEdit {
  /**
   * The end, as `NODE` or `NODE:INTERFACE`.
   */
  at: string;
  /**
   * Makes it an access port in this VLAN.
   */
  vlan?: number | null;
  /**
   * Makes it a trunk with these VLANs, or with none a plain end. A subinterface that stays keeps its addresses,
   * unless others are given.
   */
  vlans?: TaggedVlan[] | null;
  /**
   * The trunk's native VLAN. If `vlans` is given and this is not, it has none.
   */
  native?: number | null;
  /**
   * What the spanning tree counts for reaching the root through it.
   */
  stp_cost?: number | null;
}
/**
 * A link.
 */
export interface LinkView {
  id: LinkId;
  /**
   * Its two ends.
   */
  ends: EndView[];
  /**
   * The largest IP packet, in bytes.
   */
  mtu: number;
  /**
   * Whether it is down.
   */
  down: boolean;
  /**
   * Whether it is one veth pair between its nodes.
   */
  direct?: boolean;
  /**
   * The bond that it is in.
   */
  bond?: string | null;
  engine?: Engine | null;
}
/**
 * A part of a log.
 */
export interface LogView {
  /**
   * Up to 1 MiB of it. What is not UTF-8 is replaced.
   */
  text: string;
  /**
   * The `from` that gives what follows.
   */
  next: number;
}
/**
 * What a service is.
 */
export interface Manifest {
  /**
   * The format's version: 1.
   */
  version: number;
  /**
   * The name by which scenarios list it.
   */
  name: string;
  /**
   * A service whose keys and templates it has, where it has none of its own.
   */
  like?: string | null;
  /**
   * The heading that it is listed under.
   */
  group?: string;
  /**
   * What it does.
   */
  description?: string;
  /**
   * It installs routes, so computed routing leaves its node alone.
   */
  routing?: boolean;
  /**
   * The programs that it needs, each with the package that has it. `a|b` takes either.
   */
  executables?: {
    [k: string]: string;
  };
  /**
   * Where to look for them before PATH.
   */
  search?: string[];
  /**
   * Services that start before it, and that a node gets along with it.
   */
  dependencies?: string[];
  /**
   * Where it comes in a node's startup. Lower is earlier. Default 50.
   */
  index?: number | null;
  /**
   * Folders that each node has empty and to itself.
   */
  directories?: string[];
  /**
   * Folders that each node has a copy of.
   */
  shadow?: Shadow[];
  syntax?: Syntax;
  /**
   * Files to render: absolute, or in the node's folder.
   */
  files?: string[];
  /**
   * Pieces that it adds to files, which may be other services'.
   */
  fragments?: Fragment[];
  /**
   * Shell commands that start it.
   */
  startup?: string[];
  /**
   * Shell commands that succeed while it works.
   */
  validate?: string[];
  /**
   * Shell commands that stop it.
   */
  shutdown?: string[];
  validation?: Validation;
  timeout?: Time | null;
  /**
   * What a scenario can set.
   */
  settings?: {
    [k: string]: SettingSpec;
  };
  /**
   * Named sets of settings.
   */
  modes?: {
    [k: string]: {
      [k: string]: Setting;
    };
  };
  /**
   * Further names for templates, each with a minijinja expression for its value.
   */
  variables?: {
    [k: string]: string;
  };
}
/**
 * A folder that each node has a copy of.
 */
export interface Shadow {
  /**
   * Where it is in the node.
   */
  path: string;
  /**
   * What to copy: absolute, or in the service's folder. Default: the host's folder at `path`.
   */
  source?: string | null;
  /**
   * Renders each file as a template.
   */
  templates?: boolean;
  /**
   * Copies the subfolder with the node's name, or else `default`.
   */
  per_node?: boolean;
}
/**
 * One setting of a service.
 */
export interface SettingSpec {
  type?: SettingType;
  default?: Setting;
  /**
   * What it is for.
   */
  help?: string;
  /**
   * The values of a choice.
   */
  options?: Setting[];
}
/**
 * A machine of a cluster.
 */
export interface Member {
  /**
   * What a node's `server` calls it.
   */
  name: string;
  /**
   * Where other members reach it.
   */
  address: string;
  /**
   * How many nodes it is good for.
   */
  capacity: number;
  /**
   * How many it has, as far as etcd knows.
   */
  node_count: number;
}
/**
 * Where to move a node: to a `position` or to a `geo`.
 */
export interface Move {
  /**
   * The node's name.
   */
  node: string;
  position?: Position | null;
  geo?: Geo | null;
}
/**
 * What a move has done.
 */
export interface Moved {
  /**
   * The contacts that have begun or ended.
   */
  contacts: ContactView[];
}
/**
 * Nodes to move, all at the same moment.
 */
export interface Moves {
  /**
   * Each node's move.
   */
  moves: Move[];
}
/**
 * A lab to hand to a class.
 */
export interface NewAssignment {
  /**
   * The class.
   */
  class: string;
  scenario: Scenario;
}
/**
 * A node to add.
 */
export interface NewNode {
  /**
   * Its name.
   */
  name: string;
  node?: Node;
}
/**
 * A session to make.
 */
export interface NewSession {
  scenario: Scenario;
  /**
   * The file that the scenario came from, which nodes and hooks see as `SESSION_FILENAME`.
   */
  file?: string | null;
  /**
   * The user id of its owner. Default: the caller. Only root may name another.
   */
  owner?: number | null;
  /**
   * Leaves out the services that cannot run here, instead of refusing the scenario.
   */
  skip_missing?: boolean;
  /**
   * Lets it hold what this machine could not start. Those problems are then among its `warnings`.
   */
  draft?: boolean;
}
/**
 * A change to a node. What it leaves out stays as it is.
 */
export interface NodeEdit {
  /**
   * The kernel settings to set. One whose value is empty goes back to its usual value.
   */
  sysctl?: {
    [k: string]: Setting;
  };
  /**
   * Turns a switch's spanning tree on, or off. Its priority and port costs go with it.
   */
  stp?: boolean | null;
  /**
   * Its priority in that tree.
   */
  stp_priority?: number | null;
  radio?: RadioOptions;
  jammer?: Jammer | null;
  /**
   * Makes it no jammer.
   */
  remove_jammer?: boolean;
}
/**
 * What a node has used.
 */
export interface NodeUsage {
  /**
   * Its name.
   */
  node: string;
  /**
   * The CPU time of its processes since it started.
   */
  cpu_seconds: number;
}
/**
 * A node.
 */
export interface NodeView {
  id: NodeId;
  /**
   * Its name.
   */
  name: string;
  type: NodeType;
  position: Position;
  geo: Geo;
  /**
   * While it runs in a cluster, its machine.
   */
  server?: string | null;
  state?: NodeState | null;
  /**
   * While it runs, the host's id for its first process.
   */
  pid?: number | null;
  /**
   * While it runs, its channel, for `vcmd -c`.
   */
  channel?: string | null;
  /**
   * The services that it runs.
   */
  services: string[];
  /**
   * Those of them that have been started and not stopped.
   */
  started?: string[];
  /**
   * Its interfaces.
   */
  interfaces: InterfaceView[];
}
/**
 * The session in which someone works on an assignment.
 */
export interface OpenedAssignment {
  /**
   * Its number among that user's sessions.
   */
  session: number;
}
/**
 * The address with which one user signs in. The daemon cannot show it again.
 */
export interface PersonalLink {
  /**
   * The GUI's address, with the token.
   */
  url: string;
  /**
   * The token alone, for `Authorization: Bearer TOKEN`.
   */
  token: string;
}
/**
 * Pings to send.
 */
export interface PingRequest {
  /**
   * The node that pings. Default: every node that has an address.
   */
  from?: string | null;
  /**
   * The node or address that answers. Default: every other node that has an address.
   */
  to?: string | null;
  family?: Family | null;
  /**
   * Probes for each pair. Default 3.
   */
  count?: number | null;
  timeout?: Time | null;
}
/**
 * The outcome of pinging one pair.
 */
export interface PingResult {
  /**
   * The node that pinged.
   */
  from: string;
  /**
   * The node or address that it pinged.
   */
  to: string;
  /**
   * The address used, if there was one.
   */
  address?: string | null;
  /**
   * How many probes were sent.
   */
  sent: number;
  /**
   * How many were answered.
   */
  received: number;
  /**
   * How many answers came more than once.
   */
  duplicates: number;
  rtt_ms?: RoundTrips | null;
  /**
   * Why probes could not be sent.
   */
  error?: string | null;
}
/**
 * Round trips in milliseconds.
 */
export interface RoundTrips {
  /**
   * The shortest.
   */
  min: number;
  /**
   * The median.
   */
  median: number;
  /**
   * The longest.
   */
  max: number;
}
/**
 * A port of a switch.
 */
export interface PortView {
  link: LinkId;
  /**
   * The link's other end, as `NODE` or `NODE:INTERFACE`.
   */
  peer: string;
  /**
   * The VLAN of its untagged frames.
   */
  untagged?: number | null;
  /**
   * The VLANs of its tagged frames.
   */
  tagged: number[];
  state: PortState;
  role?: PortRole | null;
  /**
   * What the spanning tree counts for reaching the root through it.
   */
  cost?: number | null;
}
/**
 * What to start afresh.
 */
export interface RestartRequest {
  /**
   * These nodes, running or not. With none: every node that has ended, and the fabric if that has.
   */
  nodes?: string[];
}
/**
 * What has been started afresh.
 */
export interface Restarted {
  /**
   * These nodes.
   */
  nodes: string[];
  /**
   * The fabric process, and with it every link and service.
   */
  fabric: boolean;
}
/**
 * A route that has changed in a node.
 */
export interface RouteChange {
  /**
   * The scenario time, in seconds.
   */
  time: number;
  /**
   * The node.
   */
  node: string;
  /**
   * `set`, `removed`, or `missed` if the kernel has dropped some of its notices.
   */
  change: string;
  /**
   * Where the route leads.
   */
  destination: string;
  /**
   * Its gateways, with spaces between them.
   */
  via: string;
}
/**
 * How to save a session.
 */
export interface SaveRequest {
  /**
   * yaml, json or xml. Default yaml.
   */
  format?: string | null;
  /**
   * Also makes the work part of the session's own scenario, so that it outlasts a stop.
   */
  keep?: boolean;
}
/**
 * A session's scenario with the work that is in its nodes.
 */
export interface SavedScenario {
  /**
   * The file.
   */
  text: string;
  /**
   * What is in the nodes, and not in the file.
   */
  warnings: string[];
}
/**
 * A service that scenarios can list.
 */
export interface ServiceInfo {
  manifest: Manifest;
  /**
   * Where it came from, unless it is built in.
   */
  origin?: string | null;
  /**
   * The programs that it needs and this machine lacks, each with its package in brackets.
   */
  missing: string[];
}
/**
 * One of a node's services, rendered from the network as it is now.
 */
export interface ServiceView {
  /**
   * Its name.
   */
  name: string;
  /**
   * Whether it has been started and not stopped.
   */
  started: boolean;
  /**
   * The folders that the node has to itself.
   */
  directories: string[];
  /**
   * Its files, apart from shadowed ones.
   */
  files: FileView[];
  /**
   * The shell commands that start it.
   */
  startup: string[];
  /**
   * Those that succeed while it works.
   */
  validate: string[];
  /**
   * Those that stop it.
   */
  shutdown: string[];
}
/**
 * A session in brief.
 */
export interface SessionSummary {
  /**
   * Its number.
   */
  id: number;
  /**
   * The scenario's name, or else its file's.
   */
  name: string;
  state: State;
  /**
   * Its owner's login name.
   */
  owner: string;
  /**
   * Its folder.
   */
  dir: string;
  /**
   * The file that its scenario came from.
   */
  file?: string | null;
  /**
   * How many nodes it has.
   */
  node_count: number;
  /**
   * How many links it has.
   */
  link_count: number;
}
/**
 * A running switch.
 */
export interface SwitchView {
  /**
   * Its name.
   */
  name: string;
  /**
   * Whether the user-space engine runs it. Otherwise it is a bridge of the kernel.
   */
  userspace: boolean;
  stp?: TreeView | null;
  /**
   * Its ports, in link order.
   */
  ports: PortView[];
  /**
   * The addresses that it has learned, by VLAN and address. A list of switches leaves them out.
   */
  addresses?: LearnedAddress[] | null;
}
/**
 * One switch's view of a spanning tree.
 */
export interface TreeView {
  /**
   * Its bridge identifier: its priority in hexadecimal, a dot, and its address.
   */
  bridge: string;
  /**
   * The root's.
   */
  root: string;
  /**
   * The root's name, if that is one of the scenario's switches.
   */
  root_name?: string | null;
  /**
   * The cost of its way to the root.
   */
  root_cost: number;
}
/**
 * How far a student has got with one of a scenario's tasks.
 */
export interface TaskResult {
  /**
   * The task's name.
   */
  name: string;
  /**
   * Whether it has checks, and all of them passed.
   */
  passed: boolean;
  /**
   * Its checks, in order, as far as the first that failed.
   */
  checks: CheckResult[];
  /**
   * Its hint, unless it has passed.
   */
  hint?: string | null;
}
/**
 * What has come of the timeline so far.
 */
export interface TimelineView {
  /**
   * Whether its time is over and all of its work is done, apart from `commands` and the flows that have no end.
   */
  ended: boolean;
  /**
   * The commands that have no timeout and are still running.
   */
  commands: string[];
  /**
   * Each check, and each other action that failed, in the order in which they ended.
   */
  results: CheckResult[];
}
/**
 * The path that probes took.
 */
export interface Trace {
  /**
   * The address that they were sent to.
   */
  address: string;
  /**
   * Each hop, in order.
   */
  hops: Hop[];
  /**
   * Whether the last is the node to reach.
   */
  reached: boolean;
  /**
   * Why they got no further, if that is known.
   */
  error?: string | null;
}
/**
 * A path to trace.
 */
export interface TraceRequest {
  /**
   * The node that sends.
   */
  from: string;
  /**
   * The node to reach.
   */
  to: string;
  family?: Family | null;
}
/**
 * How much of a quota is in use.
 */
export interface Usage {
  /**
   * In bytes, with the cache of the user's files.
   */
  memory: number;
  /**
   * Processes and threads.
   */
  processes: number;
  /**
   * In bytes, if there is a quota for the disk.
   */
  disk?: number | null;
}
/**
 * What to set for a user. What is left out stays as it is.
 */
export interface UserEdit {
  /**
   * Whether the user teaches `classes`.
   */
  teacher?: boolean | null;
  /**
   * The user's classes.
   */
  classes?: string[] | null;
}
/**
 * A user who is not root.
 */
export interface UserView {
  /**
   * What the user signs in as.
   */
  name: string;
  /**
   * Whether the user teaches `classes`, and does not attend them.
   */
  teacher: boolean;
  /**
   * The user's classes.
   */
  classes: string[];
  /**
   * Whether the user is a member of `core-users`, and has that account's rights.
   */
  has_login: boolean;
  /**
   * Whether the user has a personal link that works.
   */
  has_link: boolean;
  usage?: Usage | null;
}
