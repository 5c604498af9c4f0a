/**
 * The encodings of the AArch64 instructions that the compiler uses, from Arm's Architecture Reference Manual, with all
 * their fields zero. A name is the mnemonic and the kind of the result: `w` or `x` for a general register, `s` or `d`
 * for a scalar float, and an arrangement such as `4s` for a vector.
 */

/** The condition codes. The lowest bit negates one. After floats are compared, `mi` and `ls` fail on NaN. */
export const CONDITION = { eq: 0, ne: 1, mi: 4, ls: 9, lt: 11, le: 13 } as const;

const [WIDE, DOUBLE] = [1 << 31, 1 << 22];

function inBothSizes(
  small: string,
  large: string,
  bits: number,
  words: Record<string, number>,
): Record<string, number> {
  return Object.fromEntries(
    Object.entries(words).flatMap(([name, word]) => [
      [name.replace(/ |$/, ` ${small}$&`), word],
      [name.replace(/ |$/, ` ${large}$&`), word | bits],
    ]),
  );
}

export const OPCODES: Readonly<Record<string, number>> = {
  ...inBothSizes('w', 'x', WIDE, {
    add: 0x0b000000,
    sub: 0x4b000000,
    subs: 0x6b000000,
    and: 0x0a000000,
    orr: 0x2a000000,
    eor: 0x4a000000,
    mul: 0x1b007c00,
    sdiv: 0x1ac00c00,
    csel: 0x1a800000,
    csinc: 0x1a800400,
    'add immediate': 0x11000000,
    'sub immediate': 0x51000000,
    'subs immediate': 0x71000000,
    movn: 0x12800000,
    movz: 0x52800000,
    movk: 0x72800000,
    'fcvtzs from s': 0x1e380000,
    'fcvtzs from d': 0x1e780000,
  }),
  ...inBothSizes('w', 'x', WIDE | DOUBLE, { sbfm: 0x13000000, ubfm: 0x53000000, fmov: 0x1e260000 }),
  /** The form that can name the stack pointer. */
  'add x extended': 0x8b206000,
  'umov w': 0x0e003c00,

  ...inBothSizes('s', 'd', DOUBLE, {
    fadd: 0x1e202800,
    fsub: 0x1e203800,
    fmul: 0x1e200800,
    fdiv: 0x1e201800,
    fabs: 0x1e20c000,
    fneg: 0x1e214000,
    fsqrt: 0x1e21c000,
    frintn: 0x1e244000,
    frintp: 0x1e24c000,
    frintm: 0x1e254000,
    frintz: 0x1e25c000,
    fcmp: 0x1e202000,
    fmadd: 0x1f000000,
    fmsub: 0x1f008000,
    fnmadd: 0x1f200000,
    fnmsub: 0x1f208000,
    'scvtf from w': 0x1e220000,
    'scvtf from x': 0x9e220000,
  }),
  'fcvt d': 0x1e22c000,
  'fcvt s': 0x1e624000,

  ...inBothSizes('4s', '2d', DOUBLE, {
    fadd: 0x4e20d400,
    fsub: 0x4ea0d400,
    fmul: 0x6e20dc00,
    fdiv: 0x6e20fc00,
    fmla: 0x4e20cc00,
    fmls: 0x4ea0cc00,
    fabs: 0x4ea0f800,
    fneg: 0x6ea0f800,
    fsqrt: 0x6ea1f800,
    frintn: 0x4e218800,
    frintp: 0x4ea18800,
    frintm: 0x4e219800,
    frintz: 0x4ea19800,
    fcmeq: 0x4e20e400,
    fcmge: 0x6e20e400,
    fcmgt: 0x6ea0e400,
    scvtf: 0x4e21d800,
    fcvtzs: 0x4ea1b800,
    zip1: 0x4e803800,
    zip2: 0x4e807800,
    uzp1: 0x4e801800,
    uzp2: 0x4e805800,
    trn1: 0x4e802800,
    trn2: 0x4e806800,
  }),
  'add 4s': 0x4ea08400,
  'sub 4s': 0x6ea08400,
  'mul 4s': 0x4ea09c00,
  'smin 4s': 0x4ea06c00,
  'smax 4s': 0x4ea06400,
  'umaxp 4s': 0x6ea0a400,
  'abs 4s': 0x4ea0b800,
  'cmeq 4s': 0x6ea08c00,
  'cmge 4s': 0x4ea03c00,
  'cmgt 4s': 0x4ea03400,
  'rev64 4s': 0x4ea00800,
  'and 16b': 0x4e201c00,
  'orr 16b': 0x4ea01c00,
  'eor 16b': 0x6e201c00,
  'mvn 16b': 0x6e205800,
  'bsl 16b': 0x6e601c00,
  'bit 16b': 0x6ea01c00,
  'bif 16b': 0x6ee01c00,
  'ext 16b': 0x6e000000,
  'movi 2d': 0x6f00e400,
  'fcvtl 2d': 0x0e617800,
  'fcvtn 2s': 0x0e616800,
  'sxtl 2d': 0x0f20a400,
  'uxtl 8h': 0x2f08a400,
  'uxtl 4s': 0x2f10a400,
  'xtn 2s': 0x0ea12800,
  'xtn 4h': 0x0e612800,
  'xtn 8b': 0x0e212800,
  'ld1r 4s': 0x4d40c800,
  'ld1r 2d': 0x4d40cc00,

  // These take the size of their lanes from an immediate.
  shl: 0x4f005400,
  ushr: 0x6f000400,
  'dup element': 0x4e000400,
  'dup general': 0x4e000c00,
  'ins element': 0x6e000400,
  'ins general': 0x4e001c00,

  b: 0x14000000,
  'b.cond': 0x54000000,
  bl: 0x94000000,
  blr: 0xd63f0000,
  ret: 0xd65f03c0,
  isb: 0xd5033fdf,
};

/** The three ways to address memory, to which `ACCESSES` adds what is moved. */
export const ADDRESSING = { scaled: 0x39000000, unscaled: 0x38000000, indexed: 0x38206800 } as const;

/** By the size of what is moved. The bit `LOADS` turns each store into a load. */
export const ACCESSES: Readonly<Record<'general' | 'vector', Readonly<Record<number, number>>>> = {
  general: { 1: 0x00000000, 4: 0x80000000, 8: 0xc0000000 },
  vector: { 2: 0x44000000, 4: 0x84000000, 8: 0xc4000000, 16: 0x04800000 },
};
export const LOADS = 1 << 22;
export const PREFETCH = 0xc0800000;
export const LOAD_LITERAL = 0x9c000000;
