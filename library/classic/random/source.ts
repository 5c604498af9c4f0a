/** What the Fast and VP routines share: the one generator of each kind that a program has, and what is done with it. */

import { statSync } from 'node:fs';
import { CMArray, toDestination } from '../../../runtime/api/array.js';
import { scope } from '../../../runtime/api/scope.js';
import type { View } from '../../../runtime/arrays/view.js';
import { outsideScopes } from '../../../runtime/memory/storage.js';
import { unaccounted } from '../../../runtime/profile/ledger.js';
import { checkInteger } from '../../../safety/arguments.js';
import { CmsslError, show } from '../../../safety/errors.js';
import { checkPath, faultIn } from '../../files/bytes/paths.js';
import type { FibonacciEngine } from '../../random/fibonacci.js';
import { engineIn, RandomGenerator } from '../../random/generator.js';
import { readGenerator, writeGenerator } from '../../random/saved.js';
import { engineOf, type GeneratorOptions, MOST_LAG, settingsOf } from '../../random/state.js';
import { integerIn, MOST } from '../arguments.js';
import { fault, numbered, withIer } from '../call.js';
import { checkIntegerOrReal, checkRank, checkShape, checkType, named } from '../checks.js';

/** Only a notice: the call has replaced an earlier generator. */
const OVERWRITTEN = -1;
const [NO_GENERATOR, BAD_ARRAY, BAD_PARAMETER, BAD_FILE] = [-2, -3, -4, -200];

/** 0 selects the default of any but the seed. */
export type Parameters = [seed: number, table_lag: number, short_lag: number, width: number];

export class Source {
  readonly #method: 'fast' | 'vp';
  readonly #defaultLag: number;
  #generator: RandomGenerator | undefined;
  /** Whether there has never been a generator. Only then may a draw start one, or it would repeat earlier values. */
  #isNew = true;

  constructor(method: 'fast' | 'vp', defaultLag: number) {
    this.#method = method;
    this.#defaultLag = defaultLag;
  }

  initialize(parameters: Parameters, streams?: number): { ier: number } {
    const ier = this.#generator ? OVERWRITTEN : 0;
    this.#start({ ...this.#optionsOf(parameters), streams });
    return { ier };
  }

  draw(A: CMArray, limit: number): undefined {
    checkIntegerOrReal(BAD_ARRAY, named(BAD_ARRAY, 'A', A));
    const isInteger = A.dtype === 'int32';
    if (isInteger) withIer(BAD_PARAMETER, () => integerIn(limit, 0, 2 ** Math.min(31, this.#width), 'limit'));
    else if (!Number.isFinite(limit) || limit < 0 || (A.dtype === 'float32' && Math.fround(limit) === Infinity)) {
      throw fault(BAD_PARAMETER, 'ARGUMENT', 'limit', `at least 0, and finite in ${A.dtype}`, show(limit));
    }
    const hasOwnStreams = this.#method === 'vp';
    if (this.#isNew) this.initialize([0, 0, 0, 0], hasOwnStreams ? streamsFor(A) : undefined);
    const generator = this.#open();
    if (hasOwnStreams && A.size !== generator.streams) {
      throw fault(BAD_ARRAY, 'SHAPE', 'A', `of ${generator.streams} elements, one for each stream`, `of ${A.size}`);
    }
    if (isInteger && limit > 0) generator.integers({ high: limit, out: A as CMArray<'int32'> });
    else generator.random({ out: A });
    if (!isInteger && limit !== 0 && limit !== 1) A.assign(A.mul(limit));
  }

  save(unit: unknown): { iostat: number } {
    const generator = this.#open();
    return withIer(BAD_FILE, () => {
      const path = checkPath(unit, 'unit');
      writeGenerator(path, generator);
      return { iostat: statSync(path).size };
    });
  }

  restore(unit: unknown): { iostat: number } {
    return withIer(BAD_FILE, () => {
      const path = checkPath(unit, 'unit');
      this.#replace(() => {
        const generator = readGenerator(path);
        const { method } = settingsOf(engineIn(generator));
        if (method === this.#method) return generator;
        throw faultIn(path, `the file was saved with method ${method}, not ${this.#method}`);
      });
      return { iostat: statSync(path).size };
    });
  }

  stateField(): { state_field: CMArray<'int32'> } {
    const engine = engineIn(this.#open()) as FibonacciEngine;
    return { state_field: new CMArray(unaccounted(() => engine.terms())) };
  }

  residue(): { residue: number } {
    return { residue: this.#open().position };
  }

  reinitialize(state_field: CMArray, residue: number, parameters: Parameters): undefined {
    const options = this.#optionsOf(parameters);
    const position = withIer(BAD_PARAMETER, () => integerIn(residue, 0, MOST, 'residue'));
    const field = named(BAD_ARRAY, 'state_field', state_field);
    checkType(BAD_ARRAY, field, 'int32');
    checkRank(BAD_ARRAY, field, 3);
    const streams = Math.max(1, state_field.shape[0]);
    checkShape(BAD_ARRAY, field, [streams, options.tableLag, 2]);
    this.#start({ ...options, position, streams }, toDestination(state_field, 'state_field'));
  }

  deallocate(): undefined {
    this.#open().dispose();
    this.#generator = undefined;
  }

  get #width(): number {
    return (this.#generator && settingsOf(engineIn(this.#generator)).width) ?? 64;
  }

  #open(): RandomGenerator {
    if (this.#generator) return this.#generator;
    const message = `there is no generator: call initialize_${this.#method}_rng first`;
    throw numbered(NO_GENERATOR, new CmsslError(this.#isNew ? 'ARGUMENT' : 'DISPOSED', message));
  }

  #optionsOf([seed, table_lag, short_lag, width]: Parameters): GeneratorOptions & { tableLag: number } {
    return withIer(BAD_PARAMETER, () => ({
      method: this.#method,
      seed: checkInteger(seed, 'seed'),
      tableLag: table_lag === 0 ? this.#defaultLag : integerIn(table_lag, 2, MOST_LAG, 'table_lag'),
      shortLag: integerIn(short_lag, 0, MOST_LAG, 'short_lag') || undefined,
      width: integerIn(width, 0, 64, 'width') || undefined,
    }));
  }

  /** The library has the last word on the lags and the terms. */
  #start(options: GeneratorOptions, terms?: View): void {
    withIer({ OPTION: BAD_PARAMETER, ARGUMENT: BAD_ARRAY }, () =>
      this.#replace(() => new RandomGenerator(unaccounted(() => engineOf(options, terms)))),
    );
  }

  /** The new generator outlives the caller's scopes, and the old one stays if it cannot be made. */
  #replace(make: () => RandomGenerator): void {
    const generator = outsideScopes(() => scope(make));
    this.#generator?.dispose();
    [this.#generator, this.#isNew] = [generator, false];
  }
}

/** The VP generator has a stream for each element of an array. */
export function streamsFor(A: CMArray): number {
  if (named(BAD_ARRAY, 'A', A).array.size > 0) return A.size;
  throw fault(BAD_ARRAY, 'SHAPE', 'A', 'of one element or more', 'empty');
}
