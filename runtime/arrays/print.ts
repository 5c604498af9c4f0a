/** Arrays as text, in NumPy's manner: aligned columns, eight decimals at most, and the middle of large ones left out. */

import { type Complex, DTYPES, isComplex, type Scalar } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import { showList } from '../../safety/errors.js';
import type { View } from './view.js';

const SUMMARY_FROM = 1000;
const EDGE_ITEMS = 3;
const LINE_WIDTH = 75;
const DECIMALS = 8;
const OPENING = 'array(';
/** Arrays of high rank show fewer items per axis, so that no more than about this many are printed. */
const MOST_SHOWN = 10_000;

/** The shortest decimal that identifies a float32. */
function shortest32(x: number): number {
  let digits = 1;
  while (Math.fround(Number(x.toPrecision(digits))) !== x) digits++;
  return Number(x.toPrecision(digits));
}

/** The sign and whole part, the fraction and the exponent of a finite number, with no trailing zeros. */
function split(x: number, single: boolean, scientific: boolean, plus: string): [string, string, string] {
  const size = Math.abs(x);
  const shortest = single ? shortest32(size) : size;
  const exact = scientific ? shortest.toExponential() : String(shortest);
  const rounded = scientific ? size.toExponential(DECIMALS) : size.toFixed(DECIMALS);
  const [digits, exponent = ''] = (exact.length <= rounded.length ? exact : rounded).split('e');
  const [whole, fraction = ''] = digits.split('.');
  return [(x < 0 || Object.is(x, -0) ? '-' : plus) + whole, fraction.replace(/0+$/, ''), exponent];
}

/** A format under which all the given floats line up. */
function floatFormat(values: number[], single: boolean, plus = ''): (x: number) => string {
  const finite = values.filter(Number.isFinite);
  const sizes = finite.filter((x) => x !== 0).map(Math.abs);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  const isTiny = least < (single ? Math.fround(1e-4) : 1e-4);
  const scientific = sizes.length > 0 && (most >= (single ? 1e6 : 1e8) || isTiny || most / least > 1e3);

  const pieces = finite.map((x) => split(x, single, scientific, plus));
  const [left, right, power] = [0, 1, 2].map((k) => Math.max(0, ...pieces.map((piece) => piece[k].length)));
  const render = (x: number): string => {
    if (!Number.isFinite(x)) return Number.isNaN(x) ? `${plus}nan` : x > 0 ? `${plus}inf` : '-inf';
    const [whole, fraction, exponent] = split(x, single, scientific, plus);
    if (!scientific) return `${whole.padStart(left)}.${fraction.padEnd(right)}`;
    const tail = `e${exponent[0]}${exponent.slice(1).padStart(Math.max(2, power - 1), '0')}`;
    return `${whole.padStart(left)}.${fraction.padEnd(right, '0')}${tail}`;
  };
  const width = Math.max(...values.map((x) => render(x).length));
  return (x) => render(x).padStart(width);
}

function elementFormat(view: View, elements: Scalar[]): (element: Scalar) => string {
  const single = DTYPES[view.dtype].real === 'float32';
  if (isComplex(view.dtype)) {
    const [re, im] = (['re', 'im'] as const).map((part) => (elements as Complex[]).map((z) => z[part]));
    const [real, imaginary] = [floatFormat(re, single), floatFormat(im, single, '+')];
    return (z) => real((z as Complex).re) + imaginary((z as Complex).im).replace(/( *)$/, 'j$1');
  }
  if (view.dtype === 'bool') return (x) => String(x).padStart(view.rank > 0 ? 5 : 0);
  if (view.dtype !== 'int32') return floatFormat(elements as number[], single) as (element: Scalar) => string;
  const width = Math.max(...elements.map((x) => String(x).length));
  return (x) => String(x).padStart(width);
}

/** For each axis, the indices to show; `undefined` stands for those left out. */
function shownIndices({ shape, size }: View): (number | undefined)[][] {
  let shown = 1;
  const perAxis = shape.toReversed().map((extent) => {
    if (shown * Math.min(extent, 2 * EDGE_ITEMS) > MOST_SHOWN) return extent > 1 ? [0, undefined] : [0];
    const isCut = size > SUMMARY_FROM && extent > 2 * EDGE_ITEMS;
    const head = range(isCut ? EDGE_ITEMS : extent);
    shown *= isCut ? 2 * EDGE_ITEMS : extent;
    return isCut ? [...head, undefined, ...head.map((i) => extent - EDGE_ITEMS + i)] : head;
  });
  return perAxis.reverse();
}

function body(view: View, comma: string, margin: number): string {
  if (view.size === 0) return '[]';
  const shown = shownIndices(view);
  const indices = shown.reduce<number[][]>(
    (prefixes, along) => prefixes.flatMap((prefix) => along.flatMap((i) => (i === undefined ? [] : [[...prefix, i]]))),
    [[]],
  );
  const format = elementFormat(
    view,
    indices.map((index) => view.read(index)),
  );

  function render(index: number[]): string {
    const axis = index.length;
    if (axis === view.rank) return format(view.read(index));
    const items = shown[axis].map((i) => (i === undefined ? '...' : render([...index, i])));
    const indent = ' '.repeat(margin + axis + 1);
    if (axis < view.rank - 1) return `[${items.join(comma + '\n'.repeat(view.rank - axis - 1) + indent)}]`;
    const room = LINE_WIDTH - indent.length - view.rank - comma.length;
    const lines = [items[0]];
    for (const item of items.slice(1)) {
      const line = `${lines.pop()}${comma}`;
      lines.push(...(line.length + 1 + item.length > room ? [line.trimEnd(), item] : [`${line} ${item}`]));
    }
    return `[${lines.join(`\n${indent}`)}]`;
  }
  return render([]);
}

/** Like NumPy's `str`. */
export function printPlain(view: View): string {
  return body(view, '', 0);
}

/** Like NumPy's `repr`: with the shape and the type, where the elements do not show them. */
export function printFull(view: View): string {
  const isWhole = view.size <= SUMMARY_FROM && (view.size > 0 || view.rank === 1);
  const isPlain = view.size > 0 && ['float64', 'complex128', 'bool'].includes(view.dtype);
  const notes = [...(isWhole ? [] : [`shape=${showList(view.shape)}`]), ...(isPlain ? [] : [`dtype=${view.dtype}`])];
  const text = `${OPENING}${body(view, ',', OPENING.length)}`;
  if (notes.length === 0) return `${text})`;
  const ending = `${notes.join(', ')})`;
  const fits = `${text.slice(text.lastIndexOf('\n') + 1)}, ${ending}`.length <= LINE_WIDTH;
  return `${text},${fits ? ' ' : `\n${' '.repeat(OPENING.length)}`}${ending}`;
}
