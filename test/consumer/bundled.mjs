import * as cm from 'cmssl';
import { tryMachine } from './trial.mjs';

// A bundle that contains the package has no other threads to wait for.
console.log(tryMachine(cm, 5000));
