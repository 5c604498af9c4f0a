import * as cm from 'cmssl';
import * as cma from 'cmssl/async';
import * as classic from 'cmssl/classic';
import * as cluster from 'cmssl/cluster';
import { tryAll } from './trial.mjs';

console.log(await tryAll(cm, classic, cma, cluster));
