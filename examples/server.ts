/**
 * An HTTP server that solves linear systems, and stays responsive meanwhile. The factors of its matrix stay in the
 * worker, slow requests are cancelled, and a full queue is a 503. It then acts as its own client, and ends.
 */

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import * as cma from 'cmssl/async';

const ORDER = 200;
const PATIENCE_MS = 200;

// The second difference, with fixed ends.
const indices = [...Array(ORDER).keys()];
const factors = await cma.lu(indices.map((i) => indices.map((j) => (i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0))));

async function answer(request: IncomingMessage): Promise<unknown> {
  if (request.url === '/solve') {
    await using x = await factors.solve((await json(request)) as number[]);
    return await x.toArray();
  }
  if (request.url === '/slow') {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    await using a = await cma.random([1500, 1500], { seed: 1, signal });
    const { values } = await cma.eig(a, { signal });
    return values.toArray();
  }
  return 'alive';
}

function statusOf(error: Error): number {
  if (error instanceof cma.CmsslError) return error.code === 'QUEUE_FULL' ? 503 : error.code === 'SHAPE' ? 400 : 500;
  return error.name === 'TimeoutError' ? 504 : 500;
}

const server = createServer((request, response) => {
  answer(request).then(
    (result) => response.end(JSON.stringify(result)),
    (error) => response.writeHead(statusOf(error)).end(JSON.stringify(error.message)),
  );
});
await once(server.listen(0, '127.0.0.1'), 'listening');

async function ask(path: string, body?: unknown): Promise<{ status: number; result: unknown }> {
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
  const response = await fetch(url, { method: 'POST', body: JSON.stringify(body) });
  return { status: response.status, result: await response.json() };
}

/** A uniform load bends the string into a parabola. */
async function checkSolve(): Promise<void> {
  const x = (await ask('/solve', Array(ORDER).fill(2))).result as number[];
  const error = Math.max(...indices.map((i) => Math.abs(x[i] / ((i + 1) * (ORDER - i)) - 1)));
  assert(error < 1e-10);
  console.log(`A solve with the resident factors is right to ${error.toExponential(0)}.`);
}

await checkSolve();
const bad = await ask('/solve', [1, 2, 3]);
assert.equal(bad.status, 400);
console.log(`A bad request gets ${bad.status}: ${bad.result}.`);

cma.configureQueue({ limit: 1 });
const slow = [ask('/slow'), ask('/slow')];
const statuses = Promise.all(slow).then((replies) => replies.map(({ status }) => status).sort());
await Promise.race(slow);
assert.equal((await ask('/health')).result, 'alive');
assert.deepEqual(await statuses, [503, 504]);
console.log('Of two slow requests, one was refused and one timed out. The server answered meanwhile.');

cma.configureQueue({ limit: 1024 });
await checkSolve();
server.close();
server.closeAllConnections();
