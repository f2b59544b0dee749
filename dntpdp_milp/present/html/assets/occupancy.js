// Keeps labels off each other and off the buses: a coarse grid of the cells that are taken.

const CELL = 2;

class Occupancy {
  constructor(width, height) {
    [this.columns, this.rows] = [Math.ceil(width / CELL), Math.ceil(height / CELL)];
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  // Visit the cells of a box, given by its middle and size.
  visit([x, y], width, height, action) {
    for (let row = Math.round((y - height / 2) / CELL); row <= Math.round((y + height / 2) / CELL) - 1; row++) {
      for (
        let column = Math.round((x - width / 2) / CELL);
        column <= Math.round((x + width / 2) / CELL) - 1;
        column++
      ) {
        const inside = row >= 0 && row < this.rows && column >= 0 && column < this.columns;
        action(inside ? row * this.columns + column : -1);
      }
    }
  }

  // `weight` is what it costs to cover one of these cells.
  take(middle, width, height, weight = 255) {
    this.visit(middle, width, height, (at) => at >= 0 && (this.cells[at] = Math.max(this.cells[at], weight)));
  }

  cost(middle, width, height) {
    let sum = 0;
    this.visit(middle, width, height, (at) => (sum += at < 0 ? 255 : this.cells[at]));
    return sum;
  }

  // Take the cheapest of the places, which come in order of preference; null if all cost `limit` or more.
  claim(middles, width, height, limit = 255) {
    let best = null;
    middles.forEach((middle, rank) => {
      const cost = this.cost(middle, width, height) + (rank && (8 + rank) * Math.max(1, width / 16));
      if (cost < limit) [best, limit] = [middle, cost];
    });
    if (best) this.take(best, width + 2, height);
    return best;
  }
}

function placesAround([x, y], radius, width, height, aslant = false) {
  const straight = [
    [0, -1],
    [0, 1],
  ];
  const corners = [
    [-1, -1],
    [1, -1],
    [-1, 1],
    [1, 1],
  ];
  const offsets = [...(aslant ? [...corners, ...straight] : [...straight, ...corners]), [1, 0], [-1, 0]];
  return offsets.map(([right, down]) => {
    const away = right && down ? 0.6 * radius + 1 : radius + 2;
    return [x + right * (away + width / 2), y + down * (away + height / 2)];
  });
}

function shortLabel(text, most = 22) {
  const letters = [...text];
  return letters.length <= most
    ? text
    : `${letters.slice(0, most / 2).join("")}…${letters.slice(1 - most / 2).join("")}`;
}
