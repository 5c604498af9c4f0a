/** Moves lines between memory, where they have any strides, and a tile, where each lane of a vector is a line. */

import { transposeVectors } from '../dense/copy.js';
import { complexOf } from '../dtype.js';
import {
  cases,
  complex,
  coverWith,
  index,
  loop,
  type Pointer,
  procedure,
  type Value,
  when,
} from '../language/index.js';

/** Where lines lie across memory, so many of their elements are fetched ahead. */
const AHEAD = 8;

/** Evenly spaced lines of elements that have one or two parts. Distances count real numbers. */
export interface Lines {
  readonly origin: Pointer;
  readonly count: Value;
  /** From one line to the next. */
  readonly pitch: Value;
  readonly length: Value;
  readonly step: Value;
  readonly parts: Value;
  /** From one part to the next; 1 if there is no other. */
  readonly gap: Value;
}

/** A row of bundles. A bundle has a slot, one real vector, for each part of each element of its lines. */
export interface Tile {
  readonly origin: Pointer;
  /** The slots from one bundle to the next. */
  readonly pitch: Value;
}

/** What a move does with the slot for one real number of the lines. */
interface Move {
  readonly isLoad: boolean;
  slotOf(real: Value): Value;
  /** Changes a value on its way out. */
  finish(value: Value): Value;
}

/** Lines that are contiguous go by squares. Spare lanes stand on the last line, whose own lane is stored after them. */
function moveAlong(lines: Lines, tile: Tile, { isLoad, slotOf, finish }: Move): void {
  const lanes = tile.origin.bundle;
  const each = <T>(item: (lane: number) => T): T[] => Array.from({ length: lanes }, (_, lane) => item(lane));
  loop(0, lines.count.ceilDiv(lanes), (b) => {
    const bundle = tile.origin.at(b.mul(tile.pitch));
    const rows = each((lane) => lines.origin.at(b.mul(lanes).add(lane).min(lines.count.sub(1)).mul(lines.pitch)));
    coverWith(lanes, 0, lines.length.mul(lines.parts), (real) => {
      const slots = each((k) => bundle.at(slotOf(real.add(k))));
      const square = transposeVectors(each((k) => (isLoad ? rows[k].at(real).load(lanes) : finish(slots[k].load()))));
      for (let k = lanes - 1; k >= 0; k--) {
        if (isLoad) slots[k].store(square[k]);
        else rows[k].at(real).store(square[k], lanes);
      }
    });
  });
}

/** Lines that lie side by side go by vectors of `width` parts. Only full bundles are moved. */
function moveAcross(lines: Lines, tile: Tile, { isLoad, slotOf, finish }: Move, width: 1 | 2): void {
  const { dtype, bundle: lanes } = tile.origin;
  const ahead = lines.step.mul(AHEAD);
  loop(0, lines.length, (j) =>
    loop(0, width === 2 ? 1 : lines.parts, (part) => {
      const row = lines.origin.at(j.mul(lines.step).add(part.mul(lines.gap)));
      const slots = [0, 1].slice(0, width).map((k) => tile.origin.at(slotOf(j.mul(lines.parts).add(part).add(k))));
      loop(0, lines.count.div(lanes), (b) => {
        const own = slots.map((slot) => slot.at(b.mul(tile.pitch)));
        const at = row.at(b.mul(lanes * width));
        for (let k = 0; k < width; k++)
          at.at(ahead)
            .at(k * lanes)
            .prefetch();
        const elements = width === 2 ? at.as(complexOf(dtype)) : at;
        if (isLoad) {
          const value = elements.load(lanes);
          for (const [k, slot] of own.entries()) slot.store(k === 0 ? value.re : value.im);
        } else {
          const [re, im] = own.map((slot) => finish(slot.load()));
          elements.store(im ? complex(re, im) : re, lanes);
        }
      });
    }),
  );
}

/** Visits the real numbers of a line, with their offsets from its start. */
function eachReal({ length, step, parts, gap }: Lines, body: (real: Value, offset: Value) => void): void {
  loop(0, length, (j) => loop(0, parts, (part) => body(j.mul(parts).add(part), j.mul(step).add(part.mul(gap)))));
}

/** Lines of any strides are gathered into vectors, or scattered from them. Only full bundles are moved. */
function moveApart(lines: Lines, tile: Tile, { isLoad, slotOf, finish }: Move): void {
  const lanes = tile.origin.bundle;
  loop(0, lines.count.div(lanes), (b) => {
    const [bundle, origin] = [tile.origin.at(b.mul(tile.pitch)), lines.origin.at(b.mul(lanes).mul(lines.pitch))];
    eachReal(lines, (real, offset) => {
      const slot = bundle.at(slotOf(real));
      if (isLoad) slot.store(origin.at(offset).load(lanes, lines.pitch));
      else origin.at(offset).store(finish(slot.load()), lanes, lines.pitch);
    });
  });
}

/** The lines after the last full bundle go a number at a time. Spare lanes are zero. */
function moveRest(lines: Lines, tile: Tile, { isLoad, slotOf, finish }: Move): void {
  const { dtype, bundle: lanes } = tile.origin;
  const [full, count] = [lines.count.div(lanes), lines.count.mod(lanes)];
  const [bundle, origin] = [tile.origin.at(full.mul(tile.pitch)), lines.origin.at(full.mul(lanes).mul(lines.pitch))];
  when(count.gt(0), () =>
    eachReal(lines, (real, offset) => {
      const slot = bundle.at(slotOf(real));
      if (isLoad) slot.store(0);
      loop(0, count, (lane) => {
        const [inside, outside] = [slot.as(dtype).at(lane), origin.at(offset.add(lane.mul(lines.pitch)))];
        if (isLoad) inside.store(outside.load());
        else outside.store(finish(inside.load()));
      });
    }),
  );
}

function move(lines: Lines, tile: Tile, how: Move): void {
  const { length, step, parts, gap, pitch } = lines;
  const lanes = tile.origin.bundle;
  when(
    step.eq(parts).and(gap.eq(1)).and(length.mul(parts).ge(lanes)),
    () => moveAlong(lines, tile, how),
    () => {
      cases(
        [
          [pitch.eq(2).and(parts.eq(2)).and(gap.eq(1)), () => moveAcross(lines, tile, how, 2)],
          [pitch.eq(1), () => moveAcross(lines, tile, how, 1)],
        ],
        () => moveApart(lines, tile, how),
      );
      moveRest(lines, tile, how);
    },
  );
}

/** Fills the first slots of the tile's bundles, in order. */
export const loadTile = procedure((lines: Lines, tile: Tile): void =>
  move(lines, tile, { isLoad: true, slotOf: (real) => real, finish: (value) => value }),
);

/** Real number r of each line becomes `scale` times slot `places[r]`. */
export const storeTile = procedure((lines: Lines, tile: Tile, places: Pointer, scale: Value): void =>
  move(lines, tile, {
    isLoad: false,
    slotOf: (real) => index(places.at(real).load()),
    finish: (value) => value.mul(scale),
  }),
);
