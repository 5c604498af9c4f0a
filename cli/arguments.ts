/** The numbers on a command line. */

import type { Complex } from 'cmssl';
import { InvalidArgumentError } from 'commander';

export function parseNumber(text: string): number {
  if (text.trim() === '' || !Number.isFinite(Number(text))) throw new InvalidArgumentError('It must be a number.');
  return Number(text);
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}

export function parsePes(text: string): number {
  if (!/^[1-9]\d*$/.test(text) || Number(text) > 2 ** 16)
    throw new InvalidArgumentError('Give a count from 1 to 65536.');
  return Number(text);
}

/** `128M`, `128 MB` and `128MiB` are all 128·2²⁰ bytes. */
export function parseBytes(text: string): number {
  const [, number, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
  if (!(Number(number) > 0)) throw new InvalidArgumentError('It must be a size, such as 512M or 2G.');
  return Number(number) * 1024 ** ['', 'k', 'm', 'g', 't'].indexOf(unit.toLowerCase());
}

const NUMBER = String.raw`[+-]?[\d.]+(?:e[+-]?\d+)?`;
const WITH_IMAGINARY_PART = new RegExp(`^(${NUMBER}(?=[+-]))?(${NUMBER})[ij]$`, 'i');

/** `2`, `-1.5e3`, `2i` or `1+2i`. */
export function parseComplex(text: string): Complex {
  const [, real, imaginary] = WITH_IMAGINARY_PART.exec(text) ?? [text, text, '0'];
  const [re, im] = [Number(real ?? 0), Number(imaginary)];
  if (text.trim() === '' || !Number.isFinite(re + im))
    throw new InvalidArgumentError('It must be a number, such as 2.5 or 1+2i.');
  return { re, im };
}
