/** Seeded changes to bytes. */

/** Marsaglia's xorshift. `below(n)` is an integer under n, and `pick(list)` an item. */
export function chance(seed, number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) ^ Math.imul(number + 1, 0x85ebca6b) || 1;
  function below(count) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((Math.imul(state, 0x2545f491) >>> 0) / 2 ** 32) * count);
  }
  below(1);
  return { below, pick: (list) => list[below(list.length)] };
}

export const INTEGERS = [
  0,
  0,
  1,
  1,
  2,
  3,
  4,
  7,
  33,
  -1,
  255,
  1e3,
  65_536,
  1e6,
  1e8,
  2 ** 31 - 1,
  2 ** 31,
  2 ** 32,
  2 ** 53 - 1,
];
const NUMBERS = [...INTEGERS.map(String), ...'-0 1e400 1e-400 nan -inf 1.5 1,5 0x10 1d3 2j 1e 007 . +'.split(' ')];
const MARKS = [
  ...' \t\n\r,;|"\'#%()[]{}:.+-ejL\\\0',
  '\r\n',
  '""',
  '\xef\xbb\xbf',
  '\xff\xfe',
  '\xc2\xa0',
  '\xe2\x88\x92',
];

/** Each takes and gives the bytes as Latin-1 text. `words` are those of all samples. */
const CHANGES = [
  ({ below }, text, at) => splice(text, at, 1, String.fromCharCode(below(256))),
  ({ below }, text, at) => splice(text, at, 1, String.fromCharCode(text.charCodeAt(at) ^ (1 << below(8)))),
  ({ below, pick }, text, at) => splice(text, at, below(2), pick(MARKS)),
  ({ below }, text, at) => splice(text, at, 1 + below(12), ''),
  (_, text, at) => text.slice(0, at),
  ({ below }, text, at) => splice(text, below(text.length), 0, text.slice(at, at + below(40))),
  // A long run of anything finds the patterns that take quadratic time.
  ({ below, pick }, text, at) =>
    splice(text, at, 0, text.slice(at, at + 1 + below(3)).repeat(pick([40, 3000, 60_000]))),
  (random, text) => replaceOne(random, text, /\d+/g, () => random.pick(NUMBERS)),
  (random, text) => replaceOne(random, text, /\d+/g, () => String(random.pick(INTEGERS))),
  (random, text, _, words) => replaceOne(random, text, /[a-z][\w-]+/gi, () => random.pick(words)),
  (random, text) => replaceOne(random, text, /.*\n/g, (line) => line.repeat(random.pick([0, 0, 2, 100]))),
];

const splice = (text, at, count, insert) => text.slice(0, at) + insert + text.slice(at + count);

function replaceOne({ pick }, text, pattern, change) {
  const match = pick([...text.slice(0, 4096).matchAll(pattern)]);
  return match ? splice(text, match.index, match[0].length, change(match[0])) : text;
}

export function mutate(random, bytes, words = ['']) {
  let text = bytes.toString('latin1');
  for (let left = random.pick([1, 1, 1, 2, 2, 3, 6]); left > 0; left--) {
    text = random.pick(CHANGES)(random, text, random.below(text.length), words);
  }
  return Buffer.from(text, 'latin1');
}
