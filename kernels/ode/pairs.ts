/**
 * Embedded pairs of explicit Runge-Kutta formulas. The state advances by the formula of higher order, and its
 * difference from the other estimates the error.
 */

export interface Pair {
  /** The higher order. */
  readonly order: number;
  /** How far into the step each stage lies. */
  readonly nodes: readonly number[];
  /** Row s has the weights of the slopes in the state of stage s. One more row gives the step's result. */
  readonly weights: readonly (readonly number[])[];
  /** That last row, in the formula of lower order. */
  readonly embedded: readonly number[];
}

export const METHODS = ['rkf45', 'pd87'] as const;
export type Method = (typeof METHODS)[number];

// biome-ignore format: a tableau reads best by rows
export const PAIRS: Readonly<Record<Method, Pair>> = {
  /** Fehlberg's pair of orders 4 and 5, of 1969. */
  rkf45: {
    order: 5,
    nodes: [0, 1 / 4, 3 / 8, 12 / 13, 1, 1 / 2],
    weights: [
      [],
      [1 / 4],
      [3 / 32, 9 / 32],
      [1932 / 2197, -7200 / 2197, 7296 / 2197],
      [439 / 216, -8, 3680 / 513, -845 / 4104],
      [-8 / 27, 2, -3544 / 2565, 1859 / 4104, -11 / 40],
      [16 / 135, 0, 6656 / 12825, 28561 / 56430, -9 / 50, 2 / 55],
    ],
    embedded: [25 / 216, 0, 1408 / 2565, 2197 / 4104, -1 / 5, 0],
  },

  /** Prince and Dormand's RK8(7)13M, of 1981. Unlike Fehlberg's of these orders, it sees the error in y′ = f(t). */
  pd87: {
    order: 8,
    nodes: [0, 1 / 18, 1 / 12, 1 / 8, 5 / 16, 3 / 8, 59 / 400, 93 / 200, 5490023248 / 9719169821, 13 / 20,
      1201146811 / 1299019798, 1, 1],
    weights: [
      [],
      [1 / 18],
      [1 / 48, 1 / 16],
      [1 / 32, 0, 3 / 32],
      [5 / 16, 0, -75 / 64, 75 / 64],
      [3 / 80, 0, 0, 3 / 16, 3 / 20],
      [29443841 / 614563906, 0, 0, 77736538 / 692538347, -28693883 / 1125000000, 23124283 / 1800000000],
      [16016141 / 946692911, 0, 0, 61564180 / 158732637, 22789713 / 633445777, 545815736 / 2771057229,
        -180193667 / 1043307555],
      [39632708 / 573591083, 0, 0, -433636366 / 683701615, -421739975 / 2616292301, 100302831 / 723423059,
        790204164 / 839813087, 800635310 / 3783071287],
      [246121993 / 1340847787, 0, 0, -37695042795 / 15268766246, -309121744 / 1061227803, -12992083 / 490766935,
        6005943493 / 2108947869, 393006217 / 1396673457, 123872331 / 1001029789],
      [-1028468189 / 846180014, 0, 0, 8478235783 / 508512852, 1311729495 / 1432422823, -10304129995 / 1701304382,
        -48777925059 / 3047939560, 15336726248 / 1032824649, -45442868181 / 3398467696, 3065993473 / 597172653],
      [185892177 / 718116043, 0, 0, -3185094517 / 667107341, -477755414 / 1098053517, -703635378 / 230739211,
        5731566787 / 1027545527, 5232866602 / 850066563, -4093664535 / 808688257, 3962137247 / 1805957418,
        65686358 / 487910083],
      [403863854 / 491063109, 0, 0, -5068492393 / 434740067, -411421997 / 543043805, 652783627 / 914296604,
        11173962825 / 925320556, -13158990841 / 6184727034, 3936647629 / 1978049680, -160528059 / 685178525,
        248638103 / 1413531060, 0],
      [14005451 / 335480064, 0, 0, 0, 0, -59238493 / 1068277825, 181606767 / 758867731, 561292985 / 797845732,
        -1041891430 / 1371343529, 760417239 / 1151165299, 118820643 / 751138087, -528747749 / 2220607170, 1 / 4],
    ],
    embedded: [13451932 / 455176623, 0, 0, 0, 0, -808719846 / 976000145, 1757004468 / 5645159321,
      656045339 / 265891186, -3867574721 / 1518517206, 465885868 / 322736535, 53011238 / 667516719, 2 / 45, 0],
  },
};

/** The weight of each stage's slope in the estimate of the error. */
export function errorWeights({ weights, embedded }: Pair): number[] {
  return embedded.map((weight, stage) => weights[embedded.length][stage] - weight);
}

/** The longest part of a step in which the estimate of the error samples no slope. */
export function widestGap(pair: Pair): number {
  const weights = errorWeights(pair);
  const sampled = pair.nodes.filter((_, stage) => weights[stage] !== 0).sort((a, b) => a - b);
  return Math.max(...sampled.slice(1).map((node, k) => node - sampled[k]));
}

/** What a step costs a real component, besides the slopes. */
export function flopsPerStep({ weights, embedded }: Pair): number {
  return 2 * [...weights.flat(), ...embedded].filter((weight) => weight !== 0).length + weights.length + 5;
}
