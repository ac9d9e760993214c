// Lines, or means with their intervals, against an axis.

import { extent, nice, ticks } from "d3-array";
import type { JSX } from "preact";

export interface Point {
  x: number;
  y: number;
  low?: number;
  high?: number;
}

export interface Series {
  name: string;
  points: Point[];
}

interface Props {
  series: Series[];
  /** What the axes show. */
  across: string;
  up: string;
  /** The name of each place along the horizontal axis, if that is no scale. */
  categories?: string[];
  width: number;
}

const MARGIN = { left: 46, right: 12, top: 22, bottom: 32 };
/** Beyond this, lines cannot be told apart. */
const MAX_SERIES = 12;
/** Okabe and Ito's colours. The lines differ in their dashes too. */
const COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES = ["", "6 3", "2 2", "8 3 2 3"];
const PREFIXES = ["n", "\u00b5", "m", "", "k", "M", "G", "T"];

const style = (index: number): object => ({
  stroke: COLORS[index % COLORS.length],
  "stroke-dasharray": DASHES[index % DASHES.length],
});

/** Writes the numbers of an axis that ends at `most`, all with one prefix. */
function labeller(most: number): (value: number) => string {
  const power = most >= 0.1 && most < 1e4 ? 0 : Math.floor(Math.log10(most) / 3);
  const prefix = PREFIXES[power + 3];
  if (prefix === undefined) return (value) => value.toPrecision(2);
  return (value) => (value ? `${Number((value / 1000 ** power).toPrecision(4))}${prefix}` : "0");
}

function range(values: number[]): [number, number] {
  const [least = 0, most = 0] = extent(values);
  return least === most ? [least, least + 1] : nice(least, most, 4);
}

export function Plot({ series: all, across, up, categories, width }: Props): JSX.Element {
  const series = all.slice(0, MAX_SERIES);
  const points = series.flatMap((own) => own.points);
  if (!points.length) return <p class="faint">There is nothing to plot yet.</p>;
  const height = Math.min(380, width * 0.62);
  const [left, right] = categories
    ? [-0.5, categories.length - 0.5]
    : range(points.map(({ x }) => x));
  const [low, high] = range([0, ...points.flatMap((own) => [own.low ?? own.y, own.high ?? own.y])]);
  const x = (value: number): number =>
    MARGIN.left + ((value - left) / (right - left)) * (width - MARGIN.left - MARGIN.right);
  const y = (value: number): number =>
    MARGIN.top + ((high - value) / (high - low)) * (height - MARGIN.top - MARGIN.bottom);
  const label = labeller(Math.max(high, -low));
  const marks =
    categories?.map((name, at) => [at, name] as const) ??
    ticks(left, right, width / 70).map((at) => [at, String(at)] as const);
  const interval = (own: Point): string =>
    `M${x(own.x) - 4} ${y(own.y)}h8M${x(own.x)} ${y(own.low ?? own.y)}V${y(own.high ?? own.y)}`;
  return (
    <figure class="plot">
      <svg viewBox={`0 0 ${width} ${height}`} role="img" aria-label={`${up} against ${across}`}>
        <text y="11">{up}</text>
        {ticks(low, high, 4).map((at) => (
          <>
            <path class="rule" d={`M${x(left)} ${y(at)}H${x(right)}`} />
            <text x={MARGIN.left - 6} y={y(at) + 4} text-anchor="end">
              {label(at)}
            </text>
          </>
        ))}
        {marks.map(([at, name]) => (
          <text x={x(at)} y={y(low) + 14} text-anchor="middle">
            {name}
          </text>
        ))}
        <text x={x(right)} y={height - 3} text-anchor="end">
          {across}
        </text>
        {series.map((own, index) => (
          <g {...style(index)}>
            <polyline points={own.points.map((at) => `${x(at.x)},${y(at.y)}`).join(" ")} />
            {(categories || own.points.length === 1) && (
              <path stroke-dasharray="none" d={own.points.map(interval).join("")} />
            )}
          </g>
        ))}
      </svg>
      <figcaption>
        {series.map(
          ({ name }, index) =>
            name && (
              <span>
                <svg viewBox="0 0 24 4" aria-hidden="true">
                  <path d="M0 2h24" {...style(index)} />
                </svg>
                {name}
              </span>
            ),
        )}
        {all.length > MAX_SERIES && <span>and {all.length - MAX_SERIES} that are not shown</span>}
      </figcaption>
    </figure>
  );
}
