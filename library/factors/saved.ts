/** Factors to and from files. What is stored does not depend on the PEs or the back end. */

import * as z from 'zod';
import { FLOAT_NAMES } from '../../kernels/dtype.js';
import { scope } from '../../runtime/api/scope.js';
import type { View } from '../../runtime/arrays/view.js';
import { checkOptions, MAX_RANK } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { Cholesky } from '../dense/cholesky.js';
import { FAULTS, Factorization, partsOf } from '../dense/factorization.js';
import { LDL } from '../dense/ldl.js';
import { LU } from '../dense/lu.js';
import { GAUSS, HOUSEHOLDER } from '../external/eliminations.js';
import { ExternalFactors } from '../external/factors.js';
import { blocksOf, layOut } from '../external/panels.js';
import { withDraft } from '../files/bytes/draft.js';
import { openFile } from '../files/bytes/open.js';
import { checkPath } from '../files/bytes/paths.js';
import { StoredFile } from '../files/stored/stored-file.js';
import type { QrFactors } from '../qr/factors.js';
import { QR } from '../qr/qr.js';
import { swapsWithin, within } from './ranges.js';

const [extent, size] = [z.int().min(0), z.int().min(1)];
const matrix = { dtype: z.enum(FLOAT_NAMES), rows: extent, cols: extent };

const inMemory = z
  .strictObject({
    kind: z.enum(['lu', 'cholesky', 'ldl', 'qr']),
    ...matrix,
    instances: z.array(extent).max(MAX_RANK - 2),
    axes: z.tuple([z.int(), z.int()]).optional(),
    hermitian: z.boolean().optional(),
    pivoting: z.enum(['columns', 'rows and columns']).optional(),
    rcond: z.number().min(0).lt(1).optional(),
  })
  .refine(({ kind, rows, cols }) => rows === cols || kind === 'lu' || kind === 'qr');

const external = z
  .strictObject({
    kind: z.enum(['luExternal', 'qrExternal']),
    ...matrix,
    slabRows: size,
    panelColumns: size,
    blockColumns: size,
  })
  .refine(({ kind, rows, cols, slabRows }) =>
    kind === 'luExternal' ? rows === cols && slabRows >= rows : rows >= cols,
  );

const header = z.union([inMemory, external]);
const readOptions = z.strictObject({
  kind: z.enum([...inMemory.shape.kind.options, ...external.shape.kind.options]).optional(),
});

interface Kinds {
  lu: LU;
  cholesky: Cholesky;
  ldl: LDL;
  qr: QR;
  luExternal: ExternalFactors;
  qrExternal: ExternalFactors;
}

function readInMemory(file: StoredFile, fields: z.output<typeof inMemory>): Kinds[typeof fields.kind] {
  const { kind, dtype, instances, rows, cols, axes, pivoting, rcond = 0 } = fields;
  const order = Math.min(rows, cols);
  const swaps = (length: number): View => swapsWithin(file, file.read('int32', [...instances, 1, order]), length);
  const a = { name: 'a', instances, rows, cols, axes, fault: FAULTS[kind] };
  const common = {
    cells: file.read(dtype, [...instances, rows, cols]),
    status: within(file, file.read('int32', instances), order),
  };
  if (kind === 'cholesky') return new Cholesky(a, common, false);
  if (kind === 'lu') return new LU(a, { ...common, pivots: swaps(rows) }, false);
  if (kind === 'ldl') {
    const factors = { ...common, pivots: swaps(rows), isHermitian: fields.hermitian === true };
    return new LDL(a, factors, false);
  }
  const [pivots, rowPivots] = [pivoting && swaps(cols), pivoting === 'rows and columns' ? swaps(rows) : undefined];
  const factors: QrFactors = { ...common, pivots, rowPivots, taus: file.read(dtype, [...instances, 1, order]), rcond };
  return new QR(a, factors, false);
}

function readExternal(file: StoredFile, { kind, ...paneling }: z.output<typeof external>): ExternalFactors {
  const { dtype, rows, cols } = paneling;
  file.checkRoomFor(dtype, [rows, cols]);
  const slabs = layOut(paneling, file);
  for (const { part } of blocksOf(slabs.flatMap(({ panels }) => panels))) file.verify(part);
  const isGauss = kind === 'luExternal';
  const scalars = file.read(isGauss ? 'int32' : dtype, [slabs.length, cols]);
  if (isGauss) swapsWithin(file, scalars, rows);
  const status = within(file, file.read('int32', []), cols);
  const norm = file.read('float64', []).read([]) as number;
  file.checkEnd();
  return new ExternalFactors({
    method: isGauss ? GAUSS : HOUSEHOLDER,
    paneling,
    slabs,
    file: file.file,
    scalars,
    status,
    norm,
  });
}

function read(path: unknown, options: unknown): Kinds[keyof Kinds] {
  const { kind } = checkOptions(readOptions, options);
  const source = openFile(checkPath(path), Infinity);
  let factors: Kinds[keyof Kinds] | undefined;
  try {
    const [file, fields] = StoredFile.open(source, header, 'factors');
    if (kind && kind !== fields.kind)
      throw source.fault(`the file holds the factors of ${fields.kind}, not of ${kind}`);
    factors = 'instances' in fields ? readInMemory(file, fields) : readExternal(file, fields);
    file.checkEnd();
    return factors;
  } finally {
    if (!(factors instanceof ExternalFactors)) source.close();
  }
}

function write(path: unknown, given: unknown): void {
  if (!(given instanceof Factorization))
    throw misuse('ARGUMENT', 'factors', 'what lu, cholesky, ldl or qr returns', show(given));
  const [{ instances, rows, cols, axes }, factors] = partsOf(given);
  const { cells, status, pivots, rowPivots, taus, rcond, isHermitian }: Partial<QrFactors & { isHermitian: boolean }> =
    factors;
  const pivoting = taus && pivots && (rowPivots ? 'rows and columns' : 'columns');
  const fields = {
    kind: given.kind,
    dtype: factors.cells.dtype,
    instances,
    rows,
    cols,
    axes,
    hermitian: isHermitian,
    pivoting,
    rcond,
  };
  const parts = [cells, status, pivots, rowPivots, taus].filter((part) => part !== undefined);
  for (const { storage } of parts) storage.checkLive();
  withDraft(checkPath(path), (draft) => {
    const file = StoredFile.create(draft, fields);
    for (const part of parts) file.write(part);
  });
}

/** Saves factors, and replaces the file only once all is written. */
export const writeFactors: (path: string | URL, factors: LU | Cholesky | LDL | QR) => void = guard(
  'writeFactors',
  (path: unknown, factors: unknown) => scope(() => write(path, factors)),
);

/** The factors in a file that `writeFactors`, `luExternal` or `qrExternal` wrote. With `kind`, any others are refused. */
export const readFactors = guard('readFactors', (path: unknown, options?: unknown) =>
  scope(() => read(path, options)),
) as <K extends keyof Kinds>(path: string | URL, options?: { kind?: K }) => Kinds[K];
