// examples/helmholtz2d.exa in plain C: BiCGStab, preconditioned by a red-black V(0,1) cycle for the damped
// equation. Real and imaginary parts are stored apart, which vectorises better than `double complex`.
// Norms are summed in the passes that update the residual, so nothing is stored for them.
// Usage: helmholtz COARSEST FINEST ITERATIONS
#include "square.h"

#include <complex.h>

typedef struct {
  double *re, *im;
} Vector;

typedef struct {
  Vector r, shadow, p, v, t, y, z;
} Work;

#define PARTS(a) double *restrict a##_re = a.re, *restrict a##_im = a.im
#define TIMES_RE(c, a) (creal(c) * a##_re[i] - cimag(c) * a##_im[i])
#define TIMES_IM(c, a) (creal(c) * a##_im[i] + cimag(c) * a##_re[i])
#define SUMMING(...) ROWS_WITH(reduction(+ : __VA_ARGS__)) ALONG_ROW_WITH(reduction(+ : __VA_ARGS__))

static int coarsest, finest;
static double k;
static Vector X[LEVELS], B[LEVELS];
static Work outer, inner;

static Vector new_vector(int level) { return (Vector){new_grid(level), new_grid(level)}; }

static Work new_work(int level) {
  return (Work){new_vector(level), new_vector(level), new_vector(level), new_vector(level),
                new_vector(level), new_vector(level), new_vector(level)};
}

static void radiate(int level, Vector x) {
  GRID(level);
  double complex factor = 1 / (1 - I * k / (double)n);
  PARTS(x);
  for (long y = 1; y < n; y++) {
    long i = y * sy + 1;
    x_re[i - 1] = TIMES_RE(factor, x), x_im[i - 1] = TIMES_IM(factor, x);
    i += n - 2;
    x_re[i + 1] = TIMES_RE(factor, x), x_im[i + 1] = TIMES_IM(factor, x);
  }
}

static double complex diagonal(int level, double complex shift) {
  return ldexp(4, 2 * level) - shift * k * k;
}

static void smooth(int level, Vector x, Vector b) {
  GRID(level);
  double complex inverse = 1.25 / diagonal(level, 1 + 0.5 * I);
  double s = (double)(n * n), c = creal(inverse), d = cimag(inverse);
  for (int colour = 0; colour < 2; colour++) {
    PARTS(x);
    PARTS(b);
    ROWS ALONG_COLOUR(colour) {
      double re = b_re[i] + s * AROUND(x_re, i), im = b_im[i] + s * AROUND(x_im, i);
      x_re[i] = c * re - d * im - 0.25 * x_re[i];
      x_im[i] = c * im + d * re - 0.25 * x_im[i];
    }
    radiate(level, (Vector){x_re, x_im});
  }
}

// a = A x. Returns the product of `with`, conjugated, and a; `squares` gets that of a with itself.
static double complex apply(int level, double complex shift, Vector x, Vector a, Vector with,
                            double *squares) {
  GRID(level);
  double complex centre = diagonal(level, shift);
  double s = (double)(n * n), re = 0, im = 0, sum = 0;
  PARTS(x);
  PARTS(a);
  const double *with_re = with.re, *with_im = with.im;
  SUMMING(re, im, sum) {
    double p = TIMES_RE(centre, x) - s * AROUND(x_re, i), q = TIMES_IM(centre, x) - s * AROUND(x_im, i);
    a_re[i] = p, a_im[i] = q;
    re += with_re[i] * p + with_im[i] * q, im += with_re[i] * q - with_im[i] * p, sum += p * p + q * q;
  }
  *squares = sum;
  return CMPLX(re, im);
}

// r -= c v
static void subtract(int level, double complex c, Vector r, Vector v) {
  GRID(level);
  PARTS(r);
  PARTS(v);
  ROWS ALONG_ROW r_re[i] -= TIMES_RE(c, v), r_im[i] -= TIMES_IM(c, v);
}

// p = r + beta (p - omega v)
static void turn(int level, double complex beta, double complex omega, Vector p, Vector r, Vector v) {
  GRID(level);
  double complex both = beta * omega;
  PARTS(p);
  PARTS(r);
  PARTS(v);
  ROWS ALONG_ROW {
    double re = r_re[i] + TIMES_RE(beta, p) - TIMES_RE(both, v);
    p_im[i] = r_im[i] + TIMES_IM(beta, p) - TIMES_IM(both, v), p_re[i] = re;
  }
}

// x += alpha first + omega second and r -= omega t, where `second` may be r.
// Returns the product of the shadow, conjugated, and r; `norm` gets the norm of r.
static double complex finish(int level, double complex alpha, double complex omega, Vector x, Vector first,
                             Vector second, const Work *work, double *norm) {
  GRID(level);
  double re = 0, im = 0, sum = 0;
  Vector t = work->t, shadow = work->shadow;
  PARTS(x);
  PARTS(t);
  PARTS(shadow);
  PARTS(first);
  double *r_re = work->r.re, *r_im = work->r.im, *second_re = second.re, *second_im = second.im;
  SUMMING(re, im, sum) {
    x_re[i] += TIMES_RE(alpha, first) + TIMES_RE(omega, second);
    x_im[i] += TIMES_IM(alpha, first) + TIMES_IM(omega, second);
    double p = r_re[i] - TIMES_RE(omega, t), q = r_im[i] - TIMES_IM(omega, t);
    r_re[i] = p, r_im[i] = q;
    re += shadow_re[i] * p + shadow_im[i] * q, im += shadow_re[i] * q - shadow_im[i] * p,
        sum += p * p + q * q;
  }
  *norm = sqrt(sum);
  return CMPLX(re, im);
}

// x = 0, and r, the shadow and p become b. Returns the norm of b.
static double start(int level, Vector x, Vector b, const Work *work) {
  GRID(level);
  double sum = 0;
  SUMMING(sum) {
    x.re[i] = x.im[i] = 0;
    work->r.re[i] = work->shadow.re[i] = work->p.re[i] = b.re[i];
    work->r.im[i] = work->shadow.im[i] = work->p.im[i] = b.im[i];
    sum += b.re[i] * b.re[i] + b.im[i] * b.im[i];
  }
  return sqrt(sum);
}

static void cycle(int level, Vector x, Vector b);

// The vector that the operator is applied to: `source` after the cycle, or on the coarsest grid itself.
static Vector precondition(int level, Vector source, Vector result) {
  if (level == coarsest) {
    radiate(level, source);
    return source;
  }
  cycle(level, result, source);
  return result;
}

// From a zero guess. Returns the number of iterations; `norms` may be NULL.
static int bicgstab(int level, Vector x, Vector b, double tolerance, int limit, double *norms) {
  const Work *work = level == coarsest ? &inner : &outer;
  double complex shift = level == coarsest ? 1 + 0.5 * I : 1;
  double first = start(level, x, b, work), norm = first, squares;
  double complex rho = first * first;
  int iterations = 0;
  if (norms) norms[0] = first;
  while (norm > tolerance * first && iterations < limit) {
    Vector y = precondition(level, work->p, work->y);
    double complex alpha = rho / apply(level, shift, y, work->v, work->shadow, &squares);
    subtract(level, alpha, work->r, work->v);
    Vector z = precondition(level, work->r, work->z);
    double complex omega = conj(apply(level, shift, z, work->t, work->r, &squares));
    omega /= squares;
    double complex next = finish(level, alpha, omega, x, y, z, work, &norm);
    iterations++;
    if (norms) norms[iterations] = norm;
    if (norm > tolerance * first && iterations < limit)
      turn(level, next / rho * alpha / omega, omega, work->p, work->r, work->v);
    rho = next;
  }
  radiate(level, x);
  return iterations;
}

// Nothing is smoothed on the way down, so the residual is b itself and the correction replaces x.
static void cycle(int level, Vector x, Vector b) {
  if (level == coarsest) {
    bicgstab(level, x, b, 1e-6, 5000, NULL);
    return;
  }
  restrict_to(level - 1, b.re, B[level - 1].re, NULL);
  restrict_to(level - 1, b.im, B[level - 1].im, NULL);
  cycle(level - 1, X[level - 1], B[level - 1]);
  prolongate_to(level, X[level - 1].re, x.re, 0);
  prolongate_to(level, X[level - 1].im, x.im, 0);
  radiate(level, x);
  smooth(level, x, b);
}

int main(int argc, char **argv) {
  if (argc != 4 || number(argv[3]) > MAX_ITERATIONS) return 2;
  coarsest = number(argv[1]), finest = number(argv[2]);
  for (int level = coarsest; level <= finest; level++)
    X[level] = new_vector(level), B[level] = new_vector(level);
  outer = new_work(finest), inner = new_work(coarsest);
  GRID(finest);
  k = 0.625 * (double)n;
  B[finest].re[n / 2 * sy + n / 2] = (double)(n * n);
  double best = INFINITY, norms[MAX_ITERATIONS + 1];
  int iterations = 0;
  for (int run = 0; run < RUNS; run++) {
    double began = omp_get_wtime();
    iterations = bicgstab(finest, X[finest], B[finest], 1e-7, number(argv[3]), norms);
    best = fmin(best, omp_get_wtime() - began);
  }
  report(iterations, norms, best);
}
