// Labels that never cover a node or each other. Those that find no room are left out.

import type { Point } from "../views";

const CELL = 4;
const widths = new Map<string, number>();

export class Labels {
  private readonly columns: number;
  private readonly taken: Uint8Array;

  constructor(
    private readonly pen: CanvasRenderingContext2D,
    private readonly size: Point,
    private readonly paper: string,
  ) {
    this.columns = Math.ceil(size[0] / CELL) + 1;
    this.taken = new Uint8Array(this.columns * (Math.ceil(size[1] / CELL) + 1));
    if (widths.size > 50_000) widths.clear();
  }

  /** Takes the box around a point, if `insist` or it is free, and says whether it has. */
  claim(x: number, y: number, wide: number, high: number, insist = false): boolean {
    const cell = (along: number, axis: 0 | 1): number =>
      Math.round(Math.min(this.size[axis], Math.max(0, along)) / CELL);
    const [left, right, top, bottom] = [
      cell(x - wide / 2, 0),
      cell(x + wide / 2, 0),
      cell(y - high / 2, 1),
      cell(y + high / 2, 1),
    ];
    if (left === right || top === bottom) return false;
    for (let row = top; row < bottom && !insist; row++) {
      for (let column = left; column < right; column++)
        if (this.taken[row * this.columns + column]) return false;
    }
    for (let row = top; row < bottom; row++)
      this.taken.fill(1, row * this.columns + left, row * this.columns + right);
    return true;
  }

  /** Writes `text` at the first free one of the `places` that suit its width. */
  write(text: string, font: string, ink: string, places: (wide: number) => Point[]): void {
    const { pen } = this;
    if (!widths.has(font + text)) {
      pen.font = font;
      widths.set(font + text, pen.measureText(text).width);
    }
    const wide = widths.get(font + text)! + 6;
    const place = places(wide).find(([x, y]) => this.claim(x, y, wide, 15));
    if (!place) return;
    const [x, y] = place.map(Math.round) as Point;
    pen.fillStyle = this.paper;
    pen.fillRect(x - wide / 2, y - 7, wide, 14);
    if (pen.font !== font) pen.font = font;
    pen.fillStyle = ink;
    pen.fillText(text, x, y + 0.5);
  }
}
