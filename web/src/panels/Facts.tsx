// A table of facts.

import type { JSX } from "preact";

/** A longer table is cut, and corectl has the rest. */
const MOST_ROWS = 200;

export function Facts({
  headings,
  rows,
}: {
  headings: string[];
  rows: (string | number)[][];
}): JSX.Element {
  return (
    <>
      <table class="facts">
        <thead>
          <tr>{headings.map((head) => (head ? <th>{head}</th> : <td />))}</tr>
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
      {rows.length > MOST_ROWS && <p class="faint">And {rows.length - MOST_ROWS} more.</p>}
    </>
  );
}
