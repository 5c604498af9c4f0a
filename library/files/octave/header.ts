/** The comments with which Octave's `save` describes a variable in its text format. */

import { show } from '../../../safety/errors.js';
import type { Lines } from '../text/lines.js';

const KEYWORD = /^[#%] (name|type|rows|columns|nnz|ndims): (.*)$/;
/** How each type lays its values out, by its name without the kind of number. */
const LAYOUTS = new Map<string, Header['layout']>([
  ['', 'scalar'],
  ['scalar', 'scalar'],
  ['matrix', 'matrix'],
  ['diagonal matrix', 'diagonal'],
  ['sparse matrix', 'sparse'],
  ['range', 'range'],
  ['double_range', 'range'],
]);

export interface Header {
  readonly layout: 'scalar' | 'matrix' | 'diagonal' | 'sparse' | 'range';
  readonly isComplex: boolean;
  readonly isInteger: boolean;
  /** The keywords that give sizes. */
  readonly sizes: ReadonlyMap<string, string>;
  /** The first line of values, which has been read. */
  readonly first: string | undefined;
}

/** The next line of values. A second variable is refused, since nothing tells which is wanted. */
export function nextValues(lines: Lines): string | undefined {
  for (let line = lines.nextFilled(); line !== undefined; line = lines.nextFilled()) {
    if (!/^[#%]/.test(line)) return line;
    const [, keyword, name] = KEYWORD.exec(line) ?? [];
    if (keyword === 'name') throw secondVariable(lines, name);
  }
  return undefined;
}

function secondVariable(lines: Lines, name: string): Error {
  return lines.fault(`the file holds a second Octave variable, ${show(name)}; save each in a file of its own`);
}

function layoutOf(type: string): Header['layout'] | undefined {
  return LAYOUTS.get(type.replace(/\b(?:global|float|complex|bool|u?int\d+)\b ?/g, ''));
}

/** Reads the comments at the top of a file. Nothing, if they are not Octave's. */
export function readHeader(lines: Lines): Header | undefined {
  const keywords = new Map<string, string>();
  let isOctave = false;
  let line = lines.nextFilled();
  for (; line !== undefined && /^[#%]/.test(line); line = lines.nextFilled()) {
    const [, keyword, value] = KEYWORD.exec(line) ?? [];
    isOctave ||= /^. Created by Octave/.test(line);
    if (keyword === undefined) continue;
    if (keyword === 'name' && isOctave && layoutOf(keywords.get('type') ?? 'none')) throw secondVariable(lines, value);
    if (!keywords.has(keyword)) keywords.set(keyword, value);
  }
  const type = keywords.get('type');
  if (type === undefined || !keywords.has('name')) return undefined;
  const layout = layoutOf(type);
  // Anyone may write such comments, but only Octave adds the sizes.
  if (!isOctave && (!layout || (layout === 'matrix' && !keywords.has('rows') && !keywords.has('ndims'))))
    return undefined;
  if (layout)
    return {
      layout,
      isComplex: type.includes('complex'),
      isInteger: type.includes('int'),
      sizes: keywords,
      first: line,
    };
  throw lines.source.fault(`Octave's type ${show(type)} is not read; save a full or sparse matrix of numbers`);
}
