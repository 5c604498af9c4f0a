/** The encodings of the x86-64 instructions that the compiler uses, from Intel's Software Developer's Manual, volume 2. */

/** The condition codes. The lowest bit negates one. */
export const CONDITION = { ae: 3, e: 4, ne: 5, be: 6, a: 7, l: 12, ge: 13, le: 14, g: 15 } as const;

/** An instruction on general registers: its opcode, and for some a digit that stands in place of a register. */
export interface GeneralForm {
  readonly opcode: number;
  readonly digit?: number;
}

/** Arithmetic with a register or memory. A digit selects the same operation with an immediate. */
export const ARITHMETIC = {
  add: { opcode: 0x03, digit: 0 },
  or: { opcode: 0x0b, digit: 1 },
  and: { opcode: 0x23, digit: 4 },
  sub: { opcode: 0x2b, digit: 5 },
  xor: { opcode: 0x33, digit: 6 },
  cmp: { opcode: 0x3b, digit: 7 },
} as const;

export const GENERAL_FORMS = {
  mov: { opcode: 0x8b },
  'mov store': { opcode: 0x89 },
  'mov byte': { opcode: 0x88 },
  'mov immediate': { opcode: 0xc7, digit: 0 },
  'movzx byte': { opcode: 0x0fb6 },
  'movzx word': { opcode: 0x0fb7 },
  movsxd: { opcode: 0x63 },
  lea: { opcode: 0x8d },
  imul: { opcode: 0x0faf },
  'imul immediate': { opcode: 0x69 },
  idiv: { opcode: 0xf7, digit: 7 },
  neg: { opcode: 0xf7, digit: 3 },
  test: { opcode: 0x85 },
  'test immediate': { opcode: 0xf7, digit: 0 },
  rol: { opcode: 0xc1, digit: 0 },
  shl: { opcode: 0xc1, digit: 4 },
  shr: { opcode: 0xc1, digit: 5 },
  sar: { opcode: 0xc1, digit: 7 },
  call: { opcode: 0xff, digit: 2 },
  prefetcht0: { opcode: 0x0f18, digit: 1 },
} as const;

/** Instructions without operands. */
export const PLAIN = {
  ret: [0xc3],
  cqo: [0x48, 0x99],
  sfence: [0x0f, 0xae, 0xf8],
  vzeroupper: [0xc5, 0xf8, 0x77],
  cpuid: [0x0f, 0xa2],
  xgetbv: [0x0f, 0x01, 0xd0],
} as const;

/** An instruction with a VEX or an EVEX prefix. */
export interface VectorForm {
  /** The fields `pp` and `mm` of the prefix. */
  readonly prefix: number;
  readonly map: number;
  readonly opcode: number;
  readonly digit?: number;
  /** The bit W in each encoding, if the instruction has that encoding. */
  readonly vex?: number;
  readonly evex?: number;
  /** The bytes of a memory operand: so many, or (if at most 1) that share of the vector. */
  readonly memory: number;
}

const PREFIXES = ['NP', '66', 'F3', 'F2'];
const MAPS = ['', '0F', '0F38', '0F3A'];

/**
 * Reads `prefix map opcode encodings`, then perhaps `/digit` and `m<bytes>`. `V0` and `V1` are VEX with that W, and
 * `E0` and `E1` EVEX. `m1/2` is half of the vector.
 */
function parse(text: string): VectorForm {
  const [prefix, map, opcode, ...rest] = text.split(' ');
  const field = (letter: string): number | undefined => {
    const [numerator, denominator = 1] =
      rest
        .find((word) => word[0] === letter)
        ?.slice(1)
        .split('/') ?? [];
    return numerator === undefined ? undefined : Number(numerator) / Number(denominator);
  };
  return {
    prefix: PREFIXES.indexOf(prefix),
    map: MAPS.indexOf(map),
    opcode: Number.parseInt(opcode, 16),
    digit: field('/'),
    vex: field('V'),
    evex: field('E'),
    memory: field('m') ?? 1,
  };
}

/** An instruction for packed and scalar floats of both precisions. */
function arithmetic(name: string, opcode: string): Record<string, string> {
  return {
    [`${name}ps`]: `NP 0F ${opcode} V0 E0`,
    [`${name}pd`]: `66 0F ${opcode} V0 E1`,
    [`${name}ss`]: `F3 0F ${opcode} V0 E0 m4`,
    [`${name}sd`]: `F2 0F ${opcode} V0 E1 m8`,
  };
}

/** The digits name the two factors and the addend, where 1 is the result and 3 may be in memory. */
function multiplyAdd(name: string, low: number): Record<string, string> {
  const forms = Object.entries({ 132: 0x90, 213: 0xa0, 231: 0xb0 }).flatMap(([order, high]) => {
    const [packed, scalar] = [0, 1].map((step) => (high + low + step).toString(16));
    return [
      [`${name}${order}ps`, `66 0F38 ${packed} V0 E0`],
      [`${name}${order}pd`, `66 0F38 ${packed} V1 E1`],
      [`${name}${order}ss`, `66 0F38 ${scalar} V0 E0 m4`],
      [`${name}${order}sd`, `66 0F38 ${scalar} V1 E1 m8`],
    ];
  });
  return Object.fromEntries(forms);
}

/** A name is the mnemonic, and after a space whatever tells its forms apart. */
const TABLE: Readonly<Record<string, string>> = {
  ...arithmetic('vsqrt', '51'),
  ...arithmetic('vadd', '58'),
  ...arithmetic('vmul', '59'),
  ...arithmetic('vsub', '5C'),
  ...arithmetic('vmin', '5D'),
  ...arithmetic('vdiv', '5E'),
  ...arithmetic('vmax', '5F'),
  vcmpps: 'NP 0F C2 V0',
  vcmppd: '66 0F C2 V0',
  vcmpss: 'F3 0F C2 V0 m4',
  vcmpsd: 'F2 0F C2 V0 m8',
  'vcmpps predicate': 'NP 0F C2 E0',
  'vcmppd predicate': '66 0F C2 E1',
  'vcmpss predicate': 'F3 0F C2 E0 m4',
  'vcmpsd predicate': 'F2 0F C2 E1 m8',
  ...multiplyAdd('vfmadd', 0x8),
  ...multiplyAdd('vfmsub', 0xa),
  ...multiplyAdd('vfnmadd', 0xc),
  ...multiplyAdd('vfnmsub', 0xe),
  vroundps: '66 0F3A 08 V0 E0',
  vroundpd: '66 0F3A 09 V0 E1',
  vroundss: '66 0F3A 0A V0 E0 m4',
  vroundsd: '66 0F3A 0B V0 E1 m8',
  vucomiss: 'NP 0F 2E V0 E0 m4',
  vucomisd: '66 0F 2E V0 E1 m8',
  vandps: 'NP 0F 54 V0 E0',
  vorps: 'NP 0F 56 V0 E0',
  vxorps: 'NP 0F 57 V0 E0',

  vpaddd: '66 0F FE V0 E0',
  vpsubd: '66 0F FA V0 E0',
  vpmulld: '66 0F38 40 V0 E0',
  vpminsd: '66 0F38 39 V0 E0',
  vpmaxsd: '66 0F38 3D V0 E0',
  vpabsd: '66 0F38 1E V0 E0',
  vpand: '66 0F DB V0 E0',
  vpor: '66 0F EB V0 E0',
  vpxor: '66 0F EF V0 E0',
  vpternlogd: '66 0F3A 25 E0',
  vpslld: '66 0F 72 V0 E0 /6',
  vpsrld: '66 0F 72 V0 E0 /2',
  vpsllq: '66 0F 73 V0 E1 /6',
  vpsrlq: '66 0F 73 V0 E1 /2',
  vprold: '66 0F 72 E0 /1',
  vpcmpeqd: '66 0F 76 V0',
  vpcmpgtd: '66 0F 66 V0',
  vpcmpd: '66 0F3A 1F E0',

  vblendvps: '66 0F3A 4A V0',
  vblendvpd: '66 0F3A 4B V0',
  vblendmps: '66 0F38 65 E0',
  vblendmpd: '66 0F38 65 E1',
  vmovmskps: 'NP 0F 50 V0',
  vmovmskpd: '66 0F 50 V0',
  kandw: 'NP 0F 41 V0',
  korw: 'NP 0F 45 V0',
  kxorw: 'NP 0F 47 V0',
  knotw: 'NP 0F 44 V0',
  kmovw: 'NP 0F 90 V0 m2',
  'kmovw store': 'NP 0F 91 V0 m2',
  'kmovw in': 'NP 0F 92 V0',
  'kmovw out': 'NP 0F 93 V0',

  vcvtdq2ps: 'NP 0F 5B V0 E0',
  vcvttps2dq: 'F3 0F 5B V0 E0',
  vcvtdq2pd: 'F3 0F E6 V0 E0 m1/2',
  vcvttpd2dq: '66 0F E6 V0 E1',
  vcvtps2pd: 'NP 0F 5A V0 E0 m1/2',
  vcvtpd2ps: '66 0F 5A V0 E1',
  vcvtss2sd: 'F3 0F 5A V0 E0 m4',
  vcvtsd2ss: 'F2 0F 5A V0 E1 m8',
  'vcvtsi2ss 32': 'F3 0F 2A V0 E0 m4',
  'vcvtsi2ss 64': 'F3 0F 2A V1 E1 m8',
  'vcvtsi2sd 32': 'F2 0F 2A V0 E0 m4',
  'vcvtsi2sd 64': 'F2 0F 2A V1 E1 m8',
  'vcvttss2si 32': 'F3 0F 2C V0 E0 m4',
  'vcvttsd2si 32': 'F2 0F 2C V0 E0 m8',
  'vcvttsd2si 64': 'F2 0F 2C V1 E1 m8',
  vpmovsxdq: '66 0F38 25 V0 m1/2',
  vpmovzxbd: '66 0F38 31 V0 E0 m1/4',
  vpmovdb: 'F3 0F38 31 E0 m1/4',
  vpackssdw: '66 0F 6B V0',
  vpacksswb: '66 0F 63 V0',

  vmovaps: 'NP 0F 28 V0 E0',
  vmovups: 'NP 0F 10 V0 E0',
  'vmovups store': 'NP 0F 11 V0 E0',
  vmovss: 'F3 0F 10 V0 E0 m4',
  'vmovss store': 'F3 0F 11 V0 E0 m4',
  vmovsd: 'F2 0F 10 V0 E1 m8',
  'vmovsd store': 'F2 0F 11 V0 E1 m8',
  vmovhps: 'NP 0F 16 V0 E0 m8',
  vmovntps: 'NP 0F 2B V0 E0',
  vmovd: '66 0F 6E V0 E0 m4',
  'vmovd out': '66 0F 7E V0 E0 m4',
  vbroadcastss: '66 0F38 18 V0 E0 m4',
  vbroadcastsd: '66 0F38 19 V0 E1 m8',
  vmovddup: 'F2 0F 12 V0 E1 m8',
  vpextrw: '66 0F3A 15 V0 E0 m2',
  vpextrd: '66 0F3A 16 V0 E0 m4',
  vpinsrd: '66 0F3A 22 V0 E0 m4',
  vinsertps: '66 0F3A 21 V0 E0 m4',
  vextractf128: '66 0F3A 19 V0 E0 m16',
  vinsertf128: '66 0F3A 18 V0 E0 m16',
  vinsertf64x4: '66 0F3A 1A E1 m32',

  vunpcklps: 'NP 0F 14 V0 E0',
  vunpckhps: 'NP 0F 15 V0 E0',
  vunpcklpd: '66 0F 14 V0 E1',
  vshufps: 'NP 0F C6 V0 E0',
  vshufpd: '66 0F C6 V0 E1',
  vblendps: '66 0F3A 0C V0',
  vperm2f128: '66 0F3A 06 V0',
  vshuff64x2: '66 0F3A 23 E1',
  vpermpd: '66 0F3A 01 V1 E1',
  vpermps: '66 0F38 16 V0 E0',
  vpermt2ps: '66 0F38 7F E0',
  vpermi2ps: '66 0F38 77 E0',
};

export const VECTOR_NAMES: readonly string[] = Object.keys(TABLE);

const forms = new Map<string, VectorForm>();

export function vectorForm(name: string): VectorForm {
  let form = forms.get(name);
  if (!form) {
    if (!(name in TABLE)) throw new TypeError(`x86 has no instruction ${name}`);
    form = parse(TABLE[name]);
    forms.set(name, form);
  }
  return form;
}

export function memoryBytes({ memory }: VectorForm, vectorBytes: number): number {
  return memory > 1 ? memory : memory * Math.max(16, vectorBytes);
}
