/** The operations of the `checked` back end that JavaScript's `Math` lacks. */

const bits = new DataView(new ArrayBuffer(8));

export const HOST_MATH: Readonly<Record<string, (x: number) => number>> = {
  nearest: (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)),
  logb: (x) => {
    bits.setFloat64(0, x);
    return (bits.getUint16(0) >> 4) - 1023;
  },
};
