// From the CSV files of a recording or a sweep to what can be plotted.

import Papa from "papaparse";
import type { Series } from "./Plot";

type Row = Record<string, string | undefined>;

/** One thing that can be plotted. */
export interface Figure {
  title: string;
  draw: () => { series: Series[]; across: string; up: string; categories?: string[] };
}

/** The browser holds a whole file, and each of its rows. */
const MAX_BYTES = 100e6;
/** For each time series, the columns that say whose a row is. */
const OWNERS: Record<string, string[]> = {
  "flows.csv": ["flow"],
  "links.csv": ["link", "from", "to"],
  "nodes.csv": ["node"],
  "numbers.csv": ["name"],
};
const OF_SUMMARY = ["metric", "unit", "runs", "mean", "low", "high"];
const UNITS: [columns: RegExp, unit: string][] = [
  [/^throughput$/, "bit/s"],
  [/delay|rtt|jitter|completion_time/, "s"],
  [/bytes|congestion_window/, "B"],
];

export const isPlottable = (file: File): boolean =>
  file.name === "summary.csv" || Object.hasOwn(OWNERS, file.name);

/** A metric's name as an axis has it. */
export function withUnit(metric: string): string {
  const unit = UNITS.find(([columns]) => columns.test(metric))?.[1];
  return metric.replaceAll("_", " ") + (unit ? ` (${unit})` : "");
}

const number = (cell?: string): number | undefined =>
  cell && Number.isFinite(Number(cell)) ? Number(cell) : undefined;

function grouped(
  rows: Row[],
  nameOf: (row: Row) => string,
  points: (row: Row) => Series["points"],
): Series[] {
  const groups = [...Map.groupBy(rows, nameOf)];
  const all = groups.map(([name, own]) => ({ name, points: own.flatMap(points) }));
  return all.filter((own) => own.points.length);
}

function ofTimeSeries(file: string, rows: Row[], columns: string[]): Figure[] {
  const owners = OWNERS[file]!;
  const nameOf = (row: Row): string =>
    file === "links.csv"
      ? `${row.from} \u2192 ${row.to} (link ${row.link})`
      : (row[owners[0]!] ?? "");
  const figure = (column: string, name: string, own: Row[]): Figure => {
    const points = (row: Row): Series["points"] => {
      const [x, y] = [number(row.time), number(row[column])];
      return x === undefined || y === undefined ? [] : [{ x, y }];
    };
    return {
      title: `${file.replace(".csv", "")}: ${name}`,
      draw: () => ({ series: grouped(own, nameOf, points), across: "time (s)", up: name }),
    };
  };
  // Each recorded number has a scale of its own.
  if (file === "numbers.csv")
    return [...Map.groupBy(rows, nameOf)].map(([name, own]) => figure("value", name, own));
  return columns
    .filter((column) => !["time", ...owners].includes(column))
    .filter((column) => rows.some((row) => number(row[column])))
    .map((column) => figure(column, withUnit(column), rows));
}

/** Each metric against each parameter, with a line for each combination of the others. */
function ofSummary(rows: Row[], columns: string[]): Figure[] {
  const parameters = columns.filter((column) => !OF_SUMMARY.includes(column));
  const figure = (metric: string, own: Row[], across: string): Figure => {
    const categories = [...new Set(own.map((row) => row[across] ?? ""))];
    const others = parameters.filter((name) => name !== across);
    const nameOf = (row: Row): string => others.map((name) => `${name}=${row[name]}`).join(", ");
    const points = (row: Row): Series["points"] => {
      const [x, y] = [categories.indexOf(row[across] ?? ""), number(row.mean)];
      return y === undefined ? [] : [{ x, y, low: number(row.low), high: number(row.high) }];
    };
    const up = `${metric}${own[0]?.unit ? ` (${own[0].unit})` : ""}, mean and 95% interval`;
    return {
      title: `${metric} against ${across}`,
      draw: () => ({ series: grouped(own, nameOf, points), across, up, categories }),
    };
  };
  return [...Map.groupBy(rows, (row) => row.metric ?? "")].flatMap(([metric, own]) =>
    parameters.map((across) => figure(metric, own, across)),
  );
}

export async function figuresOf(file: File): Promise<Figure[]> {
  if (file.size > MAX_BYTES) throw new Error(`${file.name} is larger than 100 MB`);
  const options = { header: true, skipEmptyLines: true, delimiter: "," };
  const { data, meta, errors } = Papa.parse<Row>(await file.text(), options);
  if (errors[0]) throw new Error(`${file.name}: ${errors[0].message}`);
  const columns = meta.fields ?? [];
  return file.name === "summary.csv"
    ? ofSummary(data, columns)
    : ofTimeSeries(file.name, data, columns);
}
