import * as cm from 'cmssl';
import * as cma from 'cmssl/async';
import * as classic from 'cmssl/classic';
import * as cluster from 'cmssl/cluster';
import { expect, test } from 'vitest';
import { tryAll } from './trial.mjs';

test('the package works', async () => expect(await tryAll(cm, classic, cma, cluster)).toBe('2 true'), 100_000);
