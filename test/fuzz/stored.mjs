/** Files of stored state with right checksums, by the layout that the manual gives. Their content may be anything. */

import { createHash } from 'node:crypto';
import { INTEGERS } from './mutate.mjs';

const digestOf = (...pieces) => pieces.reduce((hash, piece) => hash.update(piece), createHash('sha256')).digest();

export function forge(header, ...parts) {
  const text = Buffer.from(JSON.stringify(header));
  const head = Buffer.concat([
    Buffer.from('\x89CMSSL\r\n', 'latin1'),
    Buffer.from(Uint32Array.of(1, text.length).buffer),
    text,
  ]);
  const digest = digestOf(head);
  let file = Buffer.concat([head, digest]);
  for (const part of parts) {
    const bytes = Buffer.from(part.buffer, part.byteOffset, part.byteLength);
    file = Buffer.concat([file, bytes, digestOf(`${digest.toString('hex')} ${file.length}`, bytes)]);
  }
  return file;
}

const BYTES = { float32: 4, float64: 8, complex64: 8, complex128: 16 };
const [MOST_PARTS, MOST_BYTES] = [200, 2 ** 16];

/** The length of each part that a header calls for. */
function* lengthsOf({ kind, dtype, instances, rows, cols, pivoting, ...rest }) {
  const bytes = BYTES[dtype];
  if (kind === 'generator') {
    if (rest.method !== 'threefry') yield 8 * rest.streams * rest.tableLag;
  } else if (Array.isArray(instances)) {
    const [count, order] = [instances.reduce((a, b) => a * b, 1), Math.min(rows, cols)];
    yield* [count * rows * cols * bytes, 4 * count];
    const swaps = kind === 'qr' ? ({ columns: 1, 'rows and columns': 2 }[pivoting] ?? 0) : Number(kind !== 'cholesky');
    yield* Array(swaps).fill(4 * count * order);
    if (kind === 'qr') yield count * order * bytes;
  } else {
    const { slabRows, panelColumns, blockColumns } = rest;
    let slabs = 0;
    for (let first = 0; first < rows && cols > 0 && panelColumns > 0; first += slabRows, slabs++) {
      const height = (slabRows < rows ? cols : 0) + Math.min(slabRows, rows - first);
      for (let panel = 0; panel < cols; panel += panelColumns) {
        const width = Math.min(panelColumns, cols - panel);
        for (let block = 0; block < width; block += blockColumns)
          yield height * Math.min(blockColumns, width - block) * bytes;
      }
      if (!(slabRows > 0)) break;
    }
    yield* [slabs * cols * (kind === 'luExternal' ? 4 : bytes), 4, 8];
  }
}

const VALUES = {
  kind: ['lu', 'cholesky', 'ldl', 'qr', 'luExternal', 'qrExternal'],
  dtype: Object.keys(BYTES),
  method: ['threefry', 'fast', 'vp'],
  pivoting: ['columns', 'rows and columns', undefined],
  hermitian: [true, false],
};
const LISTS = ['instances', 'axes'];

function valueFor(random, key) {
  const integer = () => random.pick([random.below(6) - 1, random.pick(INTEGERS)]);
  if (random.below(20) === 0) return random.pick([null, 0.5, 'x', {}, undefined]);
  if (LISTS.includes(key)) return Array.from({ length: key === 'axes' ? 2 : random.pick([0, 1, 2, 3, 30]) }, integer);
  return VALUES[key] ? random.pick(VALUES[key]) : integer();
}

/** A sample with some fields and some words changed, and its parts cut or stretched to suit. */
export function reforge(random, sample) {
  let at = 16 + sample.readUInt32LE(12);
  const header = JSON.parse(sample.toString('utf8', 16, at));
  const old = [...lengthsOf(header)].map((length) => {
    at += 32 + length;
    return sample.subarray(at - length, at);
  });
  const keys = [...Object.keys(header), ...('instances' in header ? ['axes', 'pivoting', 'hermitian'] : [])];
  for (let left = random.below(4); left > 0; left--) {
    const key = random.pick(keys);
    header[key] = valueFor(random, key);
    if (key === 'rows' && random.below(2)) header.cols = header.rows;
  }
  const parts = [];
  for (const length of lengthsOf(header)) {
    if (!(Number.isInteger(length) && length >= 0 && length <= MOST_BYTES) || parts.length === MOST_PARTS) break;
    const part = Buffer.alloc(length, old[parts.length]?.length === length && length > 0 ? old[parts.length] : 0);
    if (length >= 4 && random.below(3) === 0)
      part.writeInt32LE(random.pick(INTEGERS) | 0, 4 * random.below(length >> 2));
    parts.push(part);
  }
  return forge(header, ...parts);
}
