/** Chapter 12: the Fast and VP random number generators. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import { classic, NO_TRANSFER } from '../call.js';
import { type Parameters, Source, streamsFor } from './source.js';

const fast = new Source('fast', 607);
/** Every element has a table, so the default one is short. */
const vp = new Source('vp', 55);

/** The routines whose arguments are the same for both generators. */
function routinesOf(name: string, source: Source) {
  return {
    draw: classic(name, (A: CMArray, limit: number) => source.draw(A, limit)),
    save: classic(`save_${name}_temps`, (unit: string | URL) => source.save(unit), NO_TRANSFER),
    restore: classic(`restore_${name}_temps`, (unit: string | URL) => source.restore(unit), NO_TRANSFER),
    stateField: classic(`${name}_state_field`, () => source.stateField()),
    residue: classic(`${name}_residue`, () => source.residue()),
    reinitialize: classic(`reinitialize_${name}`, (state_field: CMArray, residue: number, ...parameters: Parameters) =>
      source.reinitialize(state_field, residue, parameters),
    ),
    deallocate: classic(`deallocate_${name}`, () => source.deallocate()),
  };
}

export const initialize_fast_rng = classic('initialize_fast_rng', (...parameters: Parameters) =>
  fast.initialize(parameters),
);

export const initialize_vp_rng = classic('initialize_vp_rng', (A: CMArray, ...parameters: Parameters) =>
  vp.initialize(parameters, streamsFor(A)),
);

export const {
  draw: fast_rng,
  save: save_fast_rng_temps,
  restore: restore_fast_rng_temps,
  stateField: fast_rng_state_field,
  residue: fast_rng_residue,
  reinitialize: reinitialize_fast_rng,
  deallocate: deallocate_fast_rng,
} = routinesOf('fast_rng', fast);

export const {
  draw: vp_rng,
  save: save_vp_rng_temps,
  restore: restore_vp_rng_temps,
  stateField: vp_rng_state_field,
  residue: vp_rng_residue,
  reinitialize: reinitialize_vp_rng,
  deallocate: deallocate_vp_rng,
} = routinesOf('vp_rng', vp);
