/** `.npy` files by slab: each rank reads or writes its own part of one file, which all must be able to reach. */

import { closeSync, fsyncSync, openSync } from 'node:fs';
import { resolve } from 'node:path';
import * as z from 'zod';
import { toAnyNode } from '../../runtime/api/expression.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { allocate } from '../../runtime/arrays/view.js';
import { DistributedArray } from '../../runtime/cluster/array.js';
import { materialiseCut } from '../../runtime/cluster/assign.js';
import { checkSameCall, collective, extending, together } from '../../runtime/cluster/collective.js';
import { cutOptions } from '../../runtime/cluster/create.js';
import { checkCutAxis, type Distributed, evenCut, ownRange, slabShape } from '../../runtime/cluster/cut.js';
import { broadcastText } from '../../runtime/cluster/messages.js';
import { cutAlong } from '../../runtime/cluster/redistribute.js';
import { transpositionOf } from '../../runtime/cluster/section.js';
import { world } from '../../runtime/cluster/world.js';
import { around } from '../../runtime/intrinsics/lines.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { rowMajor } from '../files/arrange.js';
import { Cursor } from '../files/bytes/cursor.js';
import { Draft, type OpenFile } from '../files/bytes/draft.js';
import { DEFAULT_MAX_BYTES, type FileSource, openFile } from '../files/bytes/open.js';
import { type Access, checkPath, extensionOf, showPath, withFileErrors } from '../files/bytes/paths.js';
import { DESCRS, elementType } from '../files/npy/elements.js';
import { isNpy, printNpyHeader, readNpyHeader } from '../files/npy/header.js';
import { checkNpyLength } from '../files/npy/read.js';
import { carryOut, move, PIECE_BYTES } from '../files/transfers/transfer.js';
import { writeMatrix as writeLocal, writeOptions } from '../files/write-matrix.js';

/** Runs of fewer elements are not worth a system call each. */
const LEAST_RUN = 512;

/** The axis to cut along on the way to or from the file: an earlier one, if the array's own would give short runs. */
function fileAxis(shape: Shape, axis: number): number {
  const { ranks } = world();
  const first = shape.findIndex((extent) => extent >= ranks);
  return first < 0 || sizeOf(shape.slice(axis)) >= LEAST_RUN * ranks ? axis : Math.min(first, axis);
}

/** Moves a row-major slab to or from its runs in a file whose elements, of type `descr`, begin at `start`. */
function transfer(
  access: Access,
  file: OpenFile,
  start: number,
  descr: string,
  { shape, cut, slab }: Distributed,
): void {
  const { dtype, storage, offset, size } = slab;
  const { bytes } = elementType(descr, file.path);
  const [runs, extent, inner] = around(shape, cut.axis);
  const conversion = descr === DESCRS[dtype] && (access === 'write' || dtype !== 'bool') ? {} : { descr };
  for (let run = 0; size > 0 && run < runs; run++) {
    const [first, length] = [(run * extent + ownRange(cut)[0]) * inner, size / runs];
    for (let done = 0; done < length; done += PIECE_BYTES) {
      const memory = storage.window(dtype, offset + run * length + done, Math.min(PIECE_BYTES, length - done));
      carryOut({ access, file, position: start + (first + done) * bytes, memory, ...conversion });
    }
  }
}

function readSlab(source: FileSource, cutAxis: unknown): { stored: Distributed; axis: number; isColumnMajor: boolean } {
  if (!isNpy(source.head())) {
    throw source.fault(
      "only a plain .npy file can be read by slab; read others with readMatrix of 'cmssl'",
      undefined,
      'DISTRIBUTED',
    );
  }
  const cursor = new Cursor(source);
  const header = readNpyHeader(cursor);
  const { descr, isColumnMajor } = header;
  const { dtype, bytes } = elementType(descr, source.path);
  checkNpyLength(source, header.shape, cursor.position + sizeOf(header.shape) * bytes, source.capacity);
  const shape = isColumnMajor ? header.shape.toReversed() : header.shape;
  const axis = checkCutAxis(shape, cutAxis);
  const cut = evenCut(shape, fileAxis(shape, isColumnMajor ? shape.length - 1 - axis : axis));
  source.checkSize(dtype, slabShape(shape, cut));
  const stored = { shape, cut, slab: allocate(dtype, slabShape(shape, cut)) };
  transfer('read', source, cursor.position, descr, stored);
  return { stored, axis, isColumnMajor };
}

const readOptions = cutOptions.extend({ maxBytes: z.int().min(1).optional() });

/** A distributed array from a `.npy` file. A slab of more than `maxBytes` (2 GiB) is refused. */
export const readMatrix: (path: string | URL, options?: z.input<typeof readOptions>) => DistributedArray = collective(
  'readMatrix',
  (given: unknown, options?: unknown) => {
    const [path, { cut, maxBytes = DEFAULT_MAX_BYTES }] = [checkPath(given), checkOptions(readOptions, options)];
    const { stored, axis, isColumnMajor } = together(() => {
      const source = openFile(path, maxBytes);
      try {
        return withFileErrors('read', path, () => readSlab(source, cut));
      } finally {
        source.close();
      }
    });
    // Hosts may see different files under one name.
    checkSameCall('readMatrix', [new DistributedArray(stored), isColumnMajor]);
    const x = cutAlong(isColumnMajor ? transpositionOf(stored, undefined) : stored, axis);
    return new DistributedArray({ ...x, slab: rowMajor(x.slab) });
  },
);

/** Rank 0 makes a draft, all write their runs into it, and it takes the file's place only if all have succeeded. */
function writeSlabs(path: string, x: Distributed): void {
  const descr = DESCRS[x.slab.dtype];
  const header = printNpyHeader({ descr, isColumnMajor: false, shape: x.shape });
  const draft = together(() => (world().rank === 0 ? Draft.open(path) : undefined));
  try {
    const temporary = broadcastText(draft ? resolve(draft.temporary) : '', 0);
    const write = (): void => {
      const file = { path, descriptor: openSync(temporary, 'r+') };
      try {
        if (draft) move('write', file, 0, header);
        transfer('write', file, header.length, descr, { ...x, slab: rowMajor(x.slab) });
        fsyncSync(file.descriptor);
      } finally {
        closeSync(file.descriptor);
      }
    };
    together(() => withFileErrors('write', path, write));
    together(() => draft?.commit());
  } finally {
    draft?.close();
  }
}

/** Writes a distributed array as a `.npy` file, and replaces the file only once all is written. */
export const writeMatrix: typeof writeLocal = extending(writeLocal, (given: unknown, a: unknown, options?: unknown) => {
  const path = checkPath(given);
  const { extension, isGzip } = extensionOf(path);
  const { format = extension } = checkOptions(writeOptions, options);
  if (format !== 'npy' || isGzip)
    throw misuse('DISTRIBUTED', 'path', 'a plain .npy file, for a distributed array', showPath(path));
  const x = materialiseCut(toAnyNode(a, 'a'));
  writeSlabs(path, cutAlong(x, fileAxis(x.shape, x.cut.axis)));
});
