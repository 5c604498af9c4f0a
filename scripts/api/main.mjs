/**
 * Writes the API reference and the snapshot of the public API. With `--check` it writes nothing, and fails if either
 * is out of date.
 */

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { readCommand, readLibrary } from './read.mjs';
import { referenceOf, undocumented } from './reference.mjs';
import { complaintsOf, snapshotOf } from './snapshot.mjs';

const [SNAPSHOT, REFERENCE] = ['test/public-api.txt', 'docs/reference.md'];
const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');

const library = readLibrary();
const [facts, reference] = [snapshotOf(library, await readCommand()), referenceOf(library)];
const { broken, added } = complaintsOf(read(SNAPSHOT).split('\n').filter(Boolean), facts);

if (process.argv.includes('--check')) {
  const stale = reference !== read(REFERENCE) && `${REFERENCE} is out of date. Run \`npm run api\`.`;
  const complaints = broken ? [broken] : [added, stale].filter(Boolean);
  for (const complaint of complaints) console.error(complaint);
  process.exitCode = complaints.length > 0 ? 1 : 0;
} else {
  writeFileSync(SNAPSHOT, `${facts.join('\n')}\n`);
  writeFileSync(REFERENCE, reference);
  if (broken) console.warn(broken);
  const bare = undocumented(library);
  if (bare.length > 0) console.warn(`These have no doc comment:\n  ${bare.join('\n  ')}`);
}
