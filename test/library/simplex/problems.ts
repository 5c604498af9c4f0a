/** Linear programs whose answers are known by construction. All have the form `{ c, A, b_l, b_u, bounds }`. */

export const list = (length, make) => Array.from({ length }, (_, k) => make(k));
export const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
export const column = (A, j) => A.map((row) => row[j]);

/**
 * Chooses a point and prices first, and then the limits and costs that make them optimal. `ties` is the share of
 * prices that are 0 on a limit, and `copies` that of rows that are sums of others.
 */
export function planted(uniform, m, n, { density = 1, whole = false, ties = 0, copies = 0 } = {}) {
  const pick = (count) => Math.floor(uniform() * count);
  const positive = () => (whole ? 1 + pick(3) : 0.1 + uniform());
  const signed = () => (uniform() < 0.5 ? -1 : 1) * positive();
  const A = [];
  for (let i = 0; i < m; i++) {
    const [first, second] = [A[pick(i)], A[pick(i)]];
    const isCopy = i > 0 && uniform() < copies;
    A.push(list(n, (j) => (isCopy ? first[j] + second[j] : uniform() < density ? signed() : 0)));
  }
  function around(value) {
    const gap = () => (uniform() < 0.5 ? Infinity : positive());
    const price = uniform() < ties ? 0 : positive();
    const onLower = [value, value + gap(), price];
    const onUpper = [value - gap(), value, -price];
    const between = [value - gap(), value + gap(), 0];
    return [onLower, onLower, onUpper, between, between, [value, value, price * Math.sign(signed())]][pick(6)];
  }
  const x = list(n, () => (uniform() < 0.3 ? 0 : signed()));
  const [ofRows, ofColumns] = [A.map((row) => around(dot(row, x))), x.map(around)];
  const c = list(n, (j) => ofColumns[j][2] + dot(column(A, j), column(ofRows, 2)));
  const bounds = { lb: column(ofColumns, 0), ub: column(ofColumns, 1) };
  return { problem: { c, A, b_l: column(ofRows, 0), b_u: column(ofRows, 1), bounds }, optimum: dot(c, x) };
}

/** Adds a row that asks for a cost below the optimum. */
export function infeasible({ problem, optimum }) {
  const { c, A, b_l, b_u } = problem;
  return { ...problem, A: [...A, c], b_l: [...b_l, -Infinity], b_u: [...b_u, optimum - 0.01] };
}

/** Adds two columns that cancel, and whose costs do not. */
export function unbounded({ problem }) {
  const { c, A, bounds } = problem;
  return {
    ...problem,
    c: [...c, 1, -1.01],
    A: A.map((row, i) => [...row, (i % 3) - 1, 1 - (i % 3)]),
    bounds: { lb: [...bounds.lb, 0, 0], ub: [...bounds.ub, Infinity, Infinity] },
  };
}

/** The same problem with each row and variable in its own unit, of up to so many powers of ten either way. */
export function inUnits(uniform, { c, A, b_l, b_u, bounds }, decades) {
  const [rows, cols] = [A, c].map((each) => each.map(() => 10 ** (decades * (2 * uniform() - 1))));
  const [ofRow, ofVariable] = [(value, i) => value * rows[i], (value, j) => value / cols[j]];
  return {
    c: c.map((value, j) => value * cols[j]),
    A: A.map((row, i) => row.map((value, j) => value * rows[i] * cols[j])),
    b_l: b_l.map(ofRow),
    b_u: b_u.map(ofRow),
    bounds: { lb: bounds.lb.map(ofVariable), ub: bounds.ub.map(ofVariable) },
  };
}

/**
 * Entries from −4 to 5, of which a few are then multiplied by powers of ten. `general` adds equalities, ranges and other
 * bounds to `A·x ≤ b` and x ≥ 0; `around` puts the limits around a point, so that large problems are feasible too.
 */
export function mixedMagnitudes({ uniform, below, pick }, options = {}) {
  const { sides = [2, 6], scaled = 3, powers = [3, 12], density = 0.7, general = false, around = false } = options;
  const between = ([least, most]) => least + below(most - least + 1);
  const small = () => below(10) - 4;
  const [m, n] = [between(sides), between(sides)];
  const A = list(m, () => list(n, () => (uniform() < density ? small() : 0)));
  const [c, b] = [list(n, small), list(m, small)];
  for (let count = between([1, scaled]); count > 0; count--) {
    const line = pick([c, b, pick(A), pick(A), pick(A), pick(A)]);
    line[below(line.length)] *= Number(`1e${between(powers)}`);
  }
  const x = list(n, () => (around ? below(3) : 0));
  const limitsOf = (row, i) => {
    const [value, gap] = around ? [dot(row, x), Math.abs(b[i])] : [b[i], 0];
    const kinds = [
      [-Infinity, value + gap],
      [value - gap, Infinity],
      [value, value],
      [value - 2, value + gap],
    ];
    return general ? pick([kinds[0], ...kinds]) : kinds[0];
  };
  const ends = [
    [0, Infinity],
    [0, Infinity],
    [0, 3],
    [-2, Infinity],
    [-Infinity, Infinity],
  ];
  const [limits, bounds] = [A.map(limitsOf), list(n, () => (general ? pick(ends) : ends[0]))];
  return {
    c,
    A,
    b_l: column(limits, 0),
    b_u: column(limits, 1),
    bounds: { lb: column(bounds, 0), ub: column(bounds, 1) },
  };
}
