/** Acorn, loaded on first use. A plain `require` is the one form of that which bundlers follow. */

export = (): typeof import('acorn') => require('acorn');
