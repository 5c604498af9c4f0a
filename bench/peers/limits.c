/* What the machine can do at most, measured without cmssl. `limits flops|bytes SIZE THREADS` prints the best time in
 * seconds, and 1 if the answer was right. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

/* Enough independent sums to hide the latency of a multiply-add, and few enough for 16 registers. */
enum { CHAINS = 12, RUNS = 12, MOST_THREADS = 256 };

typedef double Vector __attribute__((vector_size(8 * LANES)));

typedef struct {
  long vectors;
  Vector *x, *y;
  int isRight;
} Share;

static volatile double half = 0.5;

/* Each chain takes s to s / 2 + 1, and so ends at 2. */
static void *multiplyAdd(void *argument) {
  Share *share = argument;
  const double factor = half;
  Vector sums[CHAINS];
  for (int c = 0; c < CHAINS; c++) sums[c] = (Vector){0} + c * factor;
  for (long step = 0; step < share->vectors; step += CHAINS) {
#pragma GCC unroll 12
    for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * factor + 1;
  }
  share->isRight = 1;
  for (int c = 0; c < CHAINS; c++)
    for (int lane = 0; lane < LANES; lane++) share->isRight &= sums[c][lane] == 2;
  return NULL;
}

/* y += x. Every line that is written has been read, so all traffic is counted: 24 bytes for each element. */
static void *stream(void *argument) {
  Share *share = argument;
  const long n = share->vectors;
  if (!share->x) {
    share->x = aligned_alloc(sizeof(Vector), 2 * n * sizeof(Vector));
    if (!share->x) exit(1);
    share->y = share->x + n;
    for (long i = 0; i < 2 * n; i++) share->x[i] = (Vector){0} + 1;
  }
  Vector *restrict x = share->x, *restrict y = share->y;
  const double before = y[n - 1][0];
  for (long i = 0; i < n; i++) y[i] += x[i];
  share->isRight = y[n - 1][0] == before + 1;
  return NULL;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **arguments) {
  if (count != 4) return 2;
  const int isFlops = !strcmp(arguments[1], "flops"), threads = atoi(arguments[3]);
  if (threads < 1 || threads > MOST_THREADS) return 2;
  static Share shares[MOST_THREADS];
  static pthread_t ids[MOST_THREADS];
  double best = 1e300;
  int isRight = 1;
  for (int t = 0; t < threads; t++) shares[t].vectors = 1 + atof(arguments[2]) / (isFlops ? 2 : 24) / LANES / threads;
  for (int run = 0; run < RUNS; run++) {
    const double start = now();
    for (int t = 0; t < threads; t++)
      if (pthread_create(&ids[t], NULL, isFlops ? multiplyAdd : stream, &shares[t])) return 1;
    for (int t = 0; t < threads; t++) {
      pthread_join(ids[t], NULL);
      isRight &= shares[t].isRight;
    }
    const double seconds = now() - start;
    if (seconds < best) best = seconds;
  }
  printf("%.9f %d\n", best, isRight);
  return 0;
}
