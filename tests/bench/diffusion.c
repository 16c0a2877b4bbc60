// examples/diffusion2d.exa in plain C: flexible conjugate gradients around red-black V(2,2) cycles, with the
// conductivity of each cell stored and those of the edges formed on the fly. Usage: diffusion FINEST
#include "square.h"

enum { COARSEST = 2 };

// Twice the conductivities of a node's four edges, weighting its neighbours, and their sum.
#define NEIGHBOURS(u)                                                                                        \
  ((k[i] + k[i - sy]) * u[i + 1] + (k[i - 1] + k[i - sy - 1]) * u[i - 1] + (k[i] + k[i - 1]) * u[i + sy] +   \
   (k[i - sy] + k[i - sy - 1]) * u[i - sy])
#define DIAGONAL (2 * ((k[i] + k[i - sy]) + (k[i - 1] + k[i - sy - 1])))
#define ACTION(u) (0.5 * (double)(n * n) * (DIAGONAL * u[i] - NEIGHBOURS(u)))
#define SUMMING(...) ROWS_WITH(reduction(+ : __VA_ARGS__)) ALONG_ROW_WITH(reduction(+ : __VA_ARGS__))

static double *K[LEVELS], *X[LEVELS], *B[LEVELS], *R[LEVELS], *P[LEVELS], *Q[LEVELS];

static void smooth(int level) {
  GRID(level);
  double *restrict x = X[level], scale = 2 / (double)(n * n);
  const double *restrict b = B[level], *restrict k = K[level];
  for (int colour = 0; colour < 2; colour++) {
    ROWS ALONG_COLOUR(colour) x[i] = (scale * b[i] + NEIGHBOURS(x)) / DIAGONAL;
  }
}

// r = b - A x. Returns its norm.
static double residual(int level, const double *restrict b, const double *restrict x, double *restrict r) {
  GRID(level);
  const double *restrict k = K[level];
  double sum = 0;
  SUMMING(sum) {
    r[i] = b[i] - ACTION(x);
    sum += r[i] * r[i];
  }
  return sqrt(sum);
}

// The same for those who need only one of the two.
static void store_residual(int level) {
  GRID(level);
  const double *restrict b = B[level], *restrict x = X[level], *restrict k = K[level];
  double *restrict r = R[level];
  ROWS ALONG_ROW r[i] = b[i] - ACTION(x);
}

static double residual_norm(int level, const double *restrict b, const double *restrict x) {
  GRID(level);
  const double *restrict k = K[level];
  double sum = 0;
  SUMMING(sum) sum += pow(b[i] - ACTION(x), 2);
  return sqrt(sum);
}

// One iteration of conjugate gradients for u, whose residual is r and whose new direction comes from z.
// `curvature` is that of the last direction, or 0 before the first. Returns the norm of the new residual.
static double descend(int level, double *restrict u, double *r, const double *z, double *curvature) {
  GRID(level);
  double *restrict p = P[level], *restrict q = Q[level], beta = 0, pq = 0, pr = 0, squares = 0;
  const double *restrict k = K[level];
  if (*curvature != 0) {
    SUMMING(beta) beta += q[i] * z[i];
    beta /= *curvature;
  }
  ROWS ALONG_ROW p[i] = z[i] - beta * p[i];
  SUMMING(pq, pr) {
    q[i] = ACTION(p);
    pq += p[i] * q[i], pr += p[i] * r[i];
  }
  double alpha = pr / pq;
  SUMMING(squares) {
    u[i] += alpha * p[i], r[i] -= alpha * q[i];
    squares += r[i] * r[i];
  }
  *curvature = pq;
  return sqrt(squares);
}

static void cycle(int level) {
  if (level == COARSEST) {
    double first = residual(level, B[level], X[level], R[level]), norm = first, curvature = 0;
    while (norm > 1e-10 * first) norm = descend(level, X[level], R[level], R[level], &curvature);
    return;
  }
  smooth(level), smooth(level);
  store_residual(level);
  restrict_to(level - 1, R[level], B[level - 1], X[level - 1]);
  cycle(level - 1);
  prolongate_to(level, X[level - 1], X[level], 1);
  smooth(level), smooth(level);
}

static int solve(int level, double *u, const double *f, double *norms) {
  GRID(level);
  double *restrict x = X[level], curvature = 0;
  int iterations = 0;
  norms[0] = residual(level, f, u, B[level]);
  while (norms[iterations] > 1e-6 * norms[0] && iterations < MAX_ITERATIONS) {
    ROWS ALONG_ROW x[i] = 0;
    cycle(level);
    norms[++iterations] = descend(level, u, B[level], X[level], &curvature);
  }
  norms[iterations] = residual_norm(level, f, u);
  return iterations;
}

static void set_conductivity(int level) {
  GRID(level);
  for (long y = 0; y <= n; y++)
    for (long x = 0; x <= n; x++)
      K[level][y * sy + x] = x >= n / 4 && x < 3 * n / 4 && y >= n / 4 && y < 3 * n / 4 ? 1e4 : 1;
}

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  int finest = number(argv[1]), iterations = 0;
  double **all[] = {K, X, B, R, P, Q}, best = INFINITY, norms[MAX_ITERATIONS + 1];
  for (int level = COARSEST; level <= finest; level++) {
    for (int i = 0; i < 6; i++) all[i][level] = new_grid(level);
    set_conductivity(level);
  }
  GRID(finest);
  double *u = new_grid(finest), *f = new_grid(finest);
  for (int run = 0; run < RUNS; run++) {
    for (long i = 0; i < sy * sy; i++) u[i] = 0, f[i] = 1 + (double)(i % sy) / (double)n;
    double start = omp_get_wtime();
    iterations = solve(finest, u, f, norms);
    best = fmin(best, omp_get_wtime() - start);
  }
  report(iterations, norms, best);
  free(u), free(f);
}
