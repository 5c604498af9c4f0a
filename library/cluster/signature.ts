/** What a routine that works on instances must tell about itself, to run on distributed arrays. */

export type Routine = (...args: unknown[]) => unknown;

/** What is known of a call when the role of an array is asked for. */
export interface Context {
  /** The arguments and the options, by name. Those of a factorisation carry over to its methods. */
  readonly given: Readonly<Record<string, unknown>>;
  /** The rank of each array among the arguments that was met before. */
  readonly ranks: Readonly<Record<string, number>>;
  /** How many axes count the instances of those. */
  readonly instanceRank: number;
}

/** The axes within one instance, in an array of this rank. The others count instances, and broadcast from the end. */
export interface Role {
  (rank: number, context: Context, name: string): readonly (number | undefined)[];
  /** The argument is a list or a record of such arrays. */
  readonly isPlural?: boolean;
}

export interface Signature {
  /** The arguments before the options, in order. One without a role goes to every rank as it is. */
  readonly takes: Readonly<Record<string, Role | undefined>>;
  /** The options that are arrays over the instances, other than `out`. */
  readonly options?: Readonly<Record<string, Role>>;
  /** That of `out`, of the result, and of its members but those in `members`. */
  readonly gives: Role;
  readonly members?: Readonly<Record<string, Role>>;
  /** The argument that holds right-hand sides, if a matrix is judged once for all those that it meets. */
  readonly sides?: string;
  /** The members of the result that, like that verdict, have only the instances of the matrices. */
  readonly perMatrix?: readonly string[];
  /** The methods of the factors that the routine gives. */
  readonly methods?: Readonly<Record<string, Signature>>;
  /** Gives what each rank calls in place of the routine, where a default depends on the data of all instances. */
  prepare?(given: Context['given']): Routine;
  /** Tells the calls that have no distributed form, which the local routine is left to refuse. */
  isLocal?(...args: unknown[]): boolean;
  /** Takes the calls that would be refused, since the cut does not count their instances. */
  across?(...args: unknown[]): unknown;
}
