// A table of measured values.

import type { JSX } from "preact";

/** A longer table is cut, and `corectl radio contacts` has the rest. */
const MOST_ROWS = 100;

export function Facts({ headings, rows }: { headings: string[]; rows: string[][] }): JSX.Element {
  return (
    <table class="facts">
      <thead>
        <tr>
          {headings.map((heading) => (
            <th>{heading}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.slice(0, MOST_ROWS).map((row) => (
          <tr>
            {row.map((cell) => (
              <td>{cell}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
