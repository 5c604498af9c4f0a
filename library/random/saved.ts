/** Generators to and from files. What is stored does not depend on the PEs or the back end. */

import * as z from 'zod';
import { primitive } from '../../runtime/api/primitive.js';
import { CmsslError } from '../../safety/errors.js';
import { withDraft } from '../files/bytes/draft.js';
import { openFile } from '../files/bytes/open.js';
import { checkPath } from '../files/bytes/paths.js';
import { StoredFile } from '../files/stored/stored-file.js';
import { FibonacciEngine } from './fibonacci.js';
import { engineIn, RandomGenerator } from './generator.js';
import { engineOf, fibonacciSchema, placeSchema, settingsOf } from './state.js';

const common = placeSchema.extend({ kind: z.literal('generator') });
const header = z.union([
  common.extend({ method: z.literal('threefry') }),
  common.extend({ method: z.enum(['fast', 'vp']), ...fibonacciSchema.shape }),
]);

function restore(file: StoredFile, { kind: _, ...fields }: z.output<typeof header>): RandomGenerator {
  const terms = 'streams' in fields ? file.read('int32', [fields.streams, fields.tableLag, 2]) : undefined;
  file.checkEnd();
  try {
    return new RandomGenerator(engineOf(fields, terms));
  } catch (error) {
    const isMisuse = error instanceof CmsslError && (error.code === 'ARGUMENT' || error.code === 'OPTION');
    throw isMisuse ? file.damage(error.message) : error;
  }
}

/** Saves a generator, and replaces the file only once all is written. */
export const writeGenerator: (path: string | URL, generator: RandomGenerator) => void = primitive(
  'writeGenerator',
  (path: unknown, generator: unknown) => {
    const engine = engineIn(generator);
    withDraft(checkPath(path), (draft) => {
      const file = StoredFile.create(draft, { kind: 'generator', ...settingsOf(engine) });
      if (engine instanceof FibonacciEngine) file.write(engine.terms());
    });
  },
);

/** A generator that goes on from where the one in the file was saved. */
export const readGenerator: (path: string | URL) => RandomGenerator = primitive('readGenerator', (path: unknown) => {
  const source = openFile(checkPath(path), Infinity);
  try {
    return restore(...StoredFile.open(source, header, 'a generator'));
  } finally {
    source.close();
  }
});
