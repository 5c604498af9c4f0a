/** Set-ups of LU and QR, to and from files. The factors themselves are in A, which the program saves. */

import { fstatSync } from 'node:fs';
import * as z from 'zod';
import type { View } from '../../../runtime/arrays/view.js';
import { swapsWithin, within } from '../../factors/ranges.js';
import { withDraft } from '../../files/bytes/draft.js';
import { openFile } from '../../files/bytes/open.js';
import { checkPath } from '../../files/bytes/paths.js';
import { StoredFile } from '../../files/stored/stored-file.js';
import { withIer } from '../call.js';
import type { Setup } from '../setup.js';
import { type Extras, type Factoring, type Problem, stateOf } from './factored.js';

/** Runs `read` on a file that `StoredFile` wrote, if its header has these fields, and whatever else `more` asks for. */
export function readStored<More extends z.ZodRawShape, R>(
  path: string,
  fields: { readonly kind: string },
  more: More,
  read: (file: StoredFile, header: z.output<z.ZodObject<More>>, bytes: number) => R,
): R {
  const source = openFile(path, Infinity);
  try {
    const [file, header] = StoredFile.open(source, z.looseObject(more), `the state of ${fields.kind}`);
    for (const [key, wanted] of Object.entries(fields)) {
      const [found, needed] = [(header as Record<string, unknown>)[key], wanted].map((value) => JSON.stringify(value));
      if (found !== needed) throw source.fault(`the file was saved with ${key} ${found}, not ${needed}`);
    }
    const result = read(file, header as z.output<z.ZodObject<More>>, source.capacity);
    file.checkEnd();
    return result;
  } finally {
    source.close();
  }
}

export function save<Kind extends string>(
  { kind, setups }: Factoring<Kind, unknown>,
  setup: unknown,
  unit: unknown,
): { iostat: number } {
  const { problem, extras } = withIer(-100, () => setups.open(setup));
  let iostat = 0;
  withIer(-200, () =>
    withDraft(checkPath(unit, 'unit'), (draft) => {
      const file = StoredFile.create(draft, { kind, ...problem });
      for (const part of [extras.status, extras.taus, extras.pivots]) if (part) file.write(part);
      iostat = fstatSync(draft.descriptor).size;
    }),
  );
  return { iostat };
}

function readExtras(file: StoredFile, isLu: boolean, { dtype, instances, m, n, isPivoted }: Problem): Extras {
  const row = [...instances, 1, n];
  const swaps = (length: number): View => swapsWithin(file, file.read('int32', row), length);
  return isLu
    ? { status: within(file, file.read('int32', instances), n), pivots: swaps(m) }
    : { taus: file.read(dtype, row), pivots: isPivoted ? swaps(n) : undefined };
}

/** The orders are those of the machine that factored, whatever the present one is. */
export function restore<Kind extends string>(
  { kind, setups }: Factoring<Kind, unknown>,
  { pes: _, ...asked }: Problem,
  unit: unknown,
): { setup: Setup<Kind>; iostat: number } {
  const more = { pes: z.array(z.int().min(1)).length(2) };
  return withIer(-200, () =>
    readStored(checkPath(unit, 'unit'), { kind, ...asked }, more, (file, { pes }, iostat) => {
      const problem = { ...asked, pes };
      const extras = readExtras(file, kind === 'gen_lu_factor', problem);
      return { setup: setups.create(stateOf(problem, () => extras)), iostat };
    }),
  );
}
