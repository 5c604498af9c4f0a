/** The types and helpers at the top of every C file. It includes no header: `immintrin.h` alone takes 0.3 s to read. */

import type { Kind, Target } from '../language/ir.js';

export const C_SCALARS: Readonly<Record<Kind, string>> = {
  bool: 'int32_t',
  int32: 'int32_t',
  float32: 'float',
  float64: 'double',
  index: 'int64_t',
  pointer: 'char *',
};

const COMMON = `
typedef __INT16_TYPE__ int16_t;
typedef __INT32_TYPE__ int32_t;
typedef __INT64_TYPE__ int64_t;
typedef __UINT8_TYPE__ uint8_t;
typedef __UINT32_TYPE__ uint32_t;
#ifndef __has_builtin
#define __has_builtin(name) 0
#endif
#define INLINE static inline __attribute__((always_inline))
#define BITS(from, to, x) (((union { from f; to t; }){ x }).t)
#define OPAQUE(x) ({ __typeof__(x) hidden = (x); __asm__("" : "+r"(hidden)); hidden; })
#if __has_builtin(__builtin_shufflevector)
#define SHUFFLE(bits, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(bits, a, b, ...) __builtin_shuffle(a, b, (bits){ __VA_ARGS__ })
#endif
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA) || defined(__FP_FAST_FMA)
#define HAS_FMA 1
#else
#define HAS_FMA 0
#endif
INLINE int32_t load_boolx1(const char *p) { return *p != 0; }
INLINE void store_boolx1(char *p, int32_t x) { *p = x; }
`;

const UNARY = { sqrt: 'sqrt', floor: 'floor', ceil: 'ceil', trunc: 'trunc', nearest: 'rint' } as const;

/** The name of the built-in for an instruction on vectors of so many bytes. */
function x86Builtin(instruction: string, kind: 'float32' | 'float64', bytes: number): string {
  const width = { 16: '', 32: '256', 64: '512_mask' }[bytes] ?? '_none';
  return `__builtin_ia32_${instruction}${kind === 'float32' ? 'ps' : 'pd'}${width}`;
}

/** The functions that have no operator. Compilers turn the loops over lanes into single instructions. */
function floatHelpers(kind: 'float32' | 'float64', lanes: number): string {
  const type = lanes === 1 ? C_SCALARS[kind] : `${kind}x${lanes}`;
  const suffix = kind === 'float32' ? 'f' : '';
  const eachLane = (builtin: string, args: string[]): string =>
    lanes === 1
      ? `return __builtin_${builtin}${suffix}(${args.join(', ')});`
      : `${type} r; for (int i = 0; i < ${lanes}; i++) r[i] = __builtin_${builtin}${suffix}(${args.join('[i], ')}[i]); return r;`;
  const unary = Object.entries(UNARY).map(
    ([op, builtin]) => `INLINE ${type} ${op}_${kind}x${lanes}(${type} a) { ${eachLane(builtin, ['a'])} }\n`,
  );

  // The multiply-add is the heart of most kernels, so it is not left to the vectoriser where a built-in exists.
  const bytes = lanes * (kind === 'float32' ? 4 : 8);
  const x86 = x86Builtin('vfmadd', kind, bytes);
  return `${unary.join('')}INLINE ${type} fma_${kind}x${lanes}(${type} a, ${type} b, ${type} c) {
#if !HAS_FMA
return a * b + c;
#elif __has_builtin(__builtin_elementwise_fma)
return __builtin_elementwise_fma(a, b, c);
#elif __has_builtin(${x86})
return ${x86}(a, b, c${bytes === 64 ? ', -1, 4' : ''});
#else
${eachLane('fma', ['a', 'b', 'c'])}
#endif
}
`;
}

/** x86 has one instruction for each, which like these gives its second operand on NaN. GCC does not find it. */
function extremumHelpers(kind: 'float32' | 'float64', lanes: number): string {
  const [type, bytes] = [`${kind}x${lanes}`, lanes * (kind === 'float32' ? 4 : 8)];
  const bits = `${kind === 'float32' ? 'int32' : 'int64'}x${lanes}`;
  const helper = (op: string, takesB: string): string => {
    const x86 = x86Builtin(op, kind, bytes);
    return `INLINE ${type} ${op}_${type}(${type} a, ${type} b) {
#if __has_builtin(${x86})
return ${x86}(b, a${bytes === 64 ? ', a, -1, 4' : ''});
#else
${bits} mask = (${bits})(${takesB}); return (${type})(((${bits})b & mask) | ((${bits})a & ~mask));
#endif
}
`;
  };
  return helper('min', 'b < a') + helper('max', 'a < b');
}

/** x86 widens a whole vector to float64 in one instruction, where GCC 12 takes four or five. */
function wideningHelpers(lanes: number): string {
  const type = `float64x${lanes}`;
  const helper = (from: Kind, instruction: string, rounding: string): string => {
    const x86 = x86Builtin(instruction, 'float64', 8 * lanes);
    return `INLINE ${type} widen_${from}x${lanes}(${from}x${lanes} a) {
#if ${Number(lanes > 2)} && __has_builtin(${x86})
return ${x86}(a${lanes === 8 ? `, (${type}){0}, -1${rounding}` : ''});
#else
return __builtin_convertvector(a, ${type});
#endif
}
`;
  };
  return helper('int32', 'cvtdq2', '') + helper('float32', 'cvtps2', ', 4');
}

/** For each size of mask, the x86 extension and built-in that test all of it at once, and how that is called. */
const MASK_TESTS: Readonly<Record<number, readonly [string, string, string]>> = {
  16: ['__SSE4_1__', '__builtin_ia32_ptestz128', '((bits)x, (bits)x) == 0'],
  32: ['__AVX__', '__builtin_ia32_ptestz256', '((bits)x, (bits)x) == 0'],
  64: ['__AVX512F__', '__builtin_ia32_ptestmq512', '((bits)x, (bits)x, -1) != 0'],
};

function anyHelper(lanes: number, bytes: number): string {
  const [extension, builtin, call] = MASK_TESTS[bytes];
  return `INLINE int32_t any_boolx${lanes}(boolx${lanes} x) {
typedef long long bits __attribute__((vector_size(${bytes})));
#if defined(${extension}) && __has_builtin(${builtin})
return ${builtin}${call};
#else
long long all = 0; for (int i = 0; i < ${bytes / 8}; i++) all |= ((bits)x)[i]; return all != 0;
#endif
}
`;
}

/** A vector of bools is a mask of all-ones and all-zeros, as wide as the widest numbers that have so many lanes. */
function vectorTypes(lanes: number, target: Target): string {
  const wide = lanes * 8 <= target.vectorBytes;
  const vector = (name: string, scalar: string): string =>
    `typedef ${scalar} ${name}x${lanes} __attribute__((vector_size(${lanes} * sizeof(${scalar})), aligned(1)));\n`;
  const to = (type: string, x: string): string => `__builtin_convertvector(${x}, ${type}x${lanes})`;
  return [
    ...['uint8', 'int16', 'int32', 'uint32', ...(wide ? ['int64'] : [])].map((name) => vector(name, `${name}_t`)),
    vector('bool', wide ? 'int64_t' : 'int32_t'),
    anyHelper(lanes, lanes * (wide ? 8 : 4)),
    vector('float32', 'float'),
    floatHelpers('float32', lanes) + extremumHelpers('float32', lanes),
    wide ? vector('float64', 'double') + floatHelpers('float64', lanes) + extremumHelpers('float64', lanes) : '',
    wide ? wideningHelpers(lanes) : '',
    // GCC changes a vector's width in one instruction only by a factor of two.
    `INLINE boolx${lanes} load_boolx${lanes}(const char *p) {
return ${to('bool', `${to('int32', to('int16', `*(const uint8x${lanes} *)p`))} != 0`)}; }
INLINE void store_boolx${lanes}(char *p, boolx${lanes} x) {
*(uint8x${lanes} *)p = ${to('uint8', to('int16', to('int32', 'x & 1')))}; }\n`,
  ].join('');
}

/** A store of a whole vector that bypasses the caches, where x86 can. Other threads see it after a fence. */
export function streamHelpers({ vectorBytes }: Target): string {
  const x86 = `__builtin_ia32_movntdq${vectorBytes > 16 ? 8 * vectorBytes : ''}`;
  return `typedef long long line __attribute__((vector_size(${vectorBytes})));
typedef line loose_line __attribute__((aligned(1)));
INLINE void stream(char *p, line x) {
#if defined(__SSE2__) && __has_builtin(__builtin_nontemporal_store)
if ((int64_t)p % sizeof x == 0) __builtin_nontemporal_store(x, (line *)p); else
#elif __has_builtin(${x86})
if ((int64_t)p % sizeof x == 0) ${x86}((line *)p, x); else
#endif
*(loose_line *)p = x;
}
#ifdef __SSE2__
#define FENCE __builtin_ia32_sfence()
#else
#define FENCE
#endif
`;
}

export function cPrelude(target: Target): string {
  let text = COMMON + floatHelpers('float32', 1) + floatHelpers('float64', 1);
  for (let lanes = 2; lanes * 4 <= target.vectorBytes; lanes *= 2) text += vectorTypes(lanes, target);
  return text;
}
