/** What the transforms across the cut are made of. */

import { allocate } from '../../runtime/arrays/view.js';
import { type Distributed, evenCut } from '../../runtime/cluster/cut.js';
import { applyRecipes, formAfter, isLike, type Recipe } from '../fft/recipes.js';

/** An array on its way through some steps. Each form is freed as soon as the next is made. */
export class Work {
  array: Distributed;
  #isSpare: boolean;

  /** Unless the first form `isSpare`, it is left as it is. */
  constructor(array: Distributed, isSpare: boolean) {
    this.array = array;
    this.#isSpare = isSpare;
  }

  step(change: (x: Distributed, isSpare: boolean) => Distributed): this {
    const { storage } = this.array.slab;
    this.array = change(this.array, this.#isSpare);
    if (this.array.slab.storage === storage) return this;
    if (this.#isSpare) storage.dispose();
    this.#isSpare = true;
    return this;
  }
}

/** Applies a recipe along an axis that each slab has the whole of. */
export function inSlabs({ shape, cut, slab }: Distributed, recipe: Recipe, maySpoil: boolean): Distributed {
  const form = formAfter(slab, recipe);
  const result = maySpoil && isLike(form, slab) ? slab : allocate(form.dtype, form.shape, slab.layout);
  const whole = shape.with(recipe.axis, recipe.result.length);
  applyRecipes(slab, result, [recipe], maySpoil);
  return { shape: whole, cut: cut.axis === recipe.axis ? evenCut(whole, cut.axis) : cut, slab: result };
}
