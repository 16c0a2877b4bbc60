// examples/elasticity2d.exa in plain C: red-black V(3,3) cycles down to a single node.
// Usage: elasticity FINEST
#include "square.h"

#define ALPHA 195.0
#define BETA 130.0
// The operator without its factor 1 / h^2 and its diagonal, for the unknown `a` whose own axis has stride s.
#define OFF_DIAGONAL(a, b, s, t)                                                                             \
  ((2 * ALPHA + BETA) * (a[i - s] + a[i + s]) + ALPHA * (a[i - t] + a[i + t]) +                              \
   0.25 * (ALPHA + BETA) * (b[i - sy - 1] - b[i - sy + 1] - b[i + sy - 1] + b[i + sy + 1]))
#define DIAGONAL (-6 * ALPHA - 2 * BETA)

static double *U[LEVELS], *V[LEVELS], *F[LEVELS], *G[LEVELS], *RU[LEVELS], *RV[LEVELS];

static void relax_row(int level, long y, int colour, double w) {
  GRID(level);
  double *restrict u = U[level], *restrict v = V[level], h2 = 1.0 / (double)(n * n);
  const double *restrict f = F[level], *restrict g = G[level];
  ALONG_COLOUR(colour) {
    double du = (h2 * f[i] - OFF_DIAGONAL(u, v, 1, sy)) * (1 / DIAGONAL) - u[i];
    double dv = (h2 * g[i] - OFF_DIAGONAL(v, u, sy, 1)) * (1 / DIAGONAL) - v[i];
    u[i] += w * du, v[i] += w * dv;
  }
}

// Diagonal neighbours share a colour, so its odd rows go before its even rows. Letting the even rows trail
// the odd ones keeps a colour to one pass over memory.
static void smooth(int level, double w) {
  long n = 1L << level;
  for (int colour = 0; colour < 2; colour++) {
#pragma omp parallel if (n > 64)
    {
      long thread = omp_get_thread_num(), threads = omp_get_num_threads();
      long first = n / 2 * thread / threads * 2 + 1, end = n / 2 * (thread + 1) / threads * 2 + 1;
      if (first < end) relax_row(level, first, colour, w);
#pragma omp barrier
      for (long y = first; y < end; y += 2) {
        if (y + 2 < end) relax_row(level, y + 2, colour, w);
        if (y + 1 < n) relax_row(level, y + 1, colour, w);
      }
    }
  }
}

#define RESIDUAL_U (f[i] - s * (DIAGONAL * u[i] + OFF_DIAGONAL(u, v, 1, sy)))
#define RESIDUAL_V (g[i] - s * (DIAGONAL * v[i] + OFF_DIAGONAL(v, u, sy, 1)))

static void residual(int level) {
  GRID(level);
  const double *restrict u = U[level], *restrict v = V[level], *restrict f = F[level], *restrict g = G[level];
  double *restrict ru = RU[level], *restrict rv = RV[level], s = (double)(n * n);
  ROWS ALONG_ROW ru[i] = RESIDUAL_U, rv[i] = RESIDUAL_V;
}

static double residual_norm(int level) {
  GRID(level);
  const double *restrict u = U[level], *restrict v = V[level], *restrict f = F[level], *restrict g = G[level];
  double s = (double)(n * n), sum = 0;
  ROWS_WITH(reduction(+ : sum)) ALONG_ROW_WITH(reduction(+ : sum)) {
    double a = RESIDUAL_U, b = RESIDUAL_V;
    sum += a * a + b * b;
  }
  return sqrt(sum);
}

static void cycle(int level) {
  if (level == 1) {
    smooth(1, 1);
    return;
  }
  for (int i = 0; i < 3; i++) smooth(level, 1.25);
  residual(level);
  restrict_to(level - 1, RU[level], F[level - 1], U[level - 1]);
  restrict_to(level - 1, RV[level], G[level - 1], V[level - 1]);
  cycle(level - 1);
  prolongate_to(level, U[level - 1], U[level], 1);
  prolongate_to(level, V[level - 1], V[level], 1);
  for (int i = 0; i < 3; i++) smooth(level, 1.25);
}

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  int finest = number(argv[1]), iterations = 0;
  double **all[] = {U, V, F, G, RU, RV}, best = INFINITY, norms[MAX_ITERATIONS + 1];
  for (int level = 1; level <= finest; level++)
    for (int i = 0; i < 6; i++) all[i][level] = new_grid(level);
  GRID(finest);
  for (int run = 0; run < RUNS; run++) {
    for (long i = 0; i < sy * sy; i++) U[finest][i] = V[finest][i] = F[finest][i] = G[finest][i] = 0;
    for (long i = 0; i <= n; i++) {
      double x = (double)i / (double)n;
      V[finest][n * sy + i] = 0.4 * (1 - x) * x * sin(M_PI * x);
    }
    double start = omp_get_wtime();
    norms[iterations = 0] = residual_norm(finest);
    while (norms[iterations] > 1e-12 * norms[0] && iterations < MAX_ITERATIONS) {
      cycle(finest);
      norms[++iterations] = residual_norm(finest);
    }
    best = fmin(best, omp_get_wtime() - start);
  }
  report(iterations, norms, best);
}
