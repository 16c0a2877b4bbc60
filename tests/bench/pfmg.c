// hypre's structured multigrid on the problems of examples/poisson2d.exa and poisson3d.exa, to a residual
// reduction of 1e-12. Its set-up is not timed. The residuals that it reports are not hypre's own, but those
// of the zero guess and of the solution, taken here.
// Usage: mpirun -np P pfmg DIM FINEST RELAX PRE POST PCG RAP SKIP CONSTANT
#include "baseline.h"

#include <HYPRE_struct_ls.h>
#include <math.h>
#include <mpi.h>

static const double TOLERANCE = 1e-12;

// With `is_constant` hypre keeps one stencil for the whole grid, and loads no coefficients.
typedef struct {
  int relax, pre, post, pcg, rap, skip, is_constant;
} Settings;

static int dim, n;
static int lower[3], upper[3]; // this rank's nodes: a slab along the last axis

#define OWN_NODES(p)                                                                                         \
  for (int p[3] = {0, 0, lower[2]}; p[2] <= upper[2]; p[2]++)                                                \
    for (p[1] = lower[1]; p[1] <= upper[1]; p[1]++)                                                          \
      for (p[0] = lower[0]; p[0] <= upper[0]; p[0]++)

// ---- The problem

static double exact(const int *p) {
  double x = (double)p[0] / n, y = (double)p[1] / n, z = (double)p[2] / n;
  return dim == 2 ? cos(M_PI * x) - sin(2 * M_PI * y) : x * x - (y * y + z * z) / 2;
}

static size_t unknown_count(void) { return (size_t)(n - 1) * (n - 1) * (dim == 3 ? n - 1 : 1); }

static size_t place(const int *p) {
  return ((size_t)(dim == 3 ? p[2] - 1 : 0) * (n - 1) + p[1] - 1) * (n - 1) + p[0] - 1;
}

// `u` has all unknowns. NULL stands for zero, whose residual is the right-hand side with the boundary in it.
static double residual_at(const int *p, const double *u) {
  double centre = u ? u[place(p)] : 0, differences = 0;
  for (int axis = 0; axis < dim; axis++)
    for (int step = -1; step <= 1; step += 2) {
      int q[3] = {p[0], p[1], p[2]};
      q[axis] += step;
      differences += (q[axis] % n == 0 ? exact(q) : u ? u[place(q)] : 0) - centre;
    }

  double source = dim == 3 ? 0 : M_PI * M_PI * (cos(M_PI * p[0] / n) - 4 * sin(2 * M_PI * p[1] / n));
  return source + (double)n * n * differences;
}

static double residual_norm(const double *u) {
  double sum = 0;
  OWN_NODES(p) sum += pow(residual_at(p, u), 2);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return sqrt(sum);
}

// ---- In hypre's terms

// Only the centre and the lower neighbours are stored, since the matrix is symmetric.
static HYPRE_StructMatrix make_matrix(HYPRE_StructGrid grid, int is_constant) {
  HYPRE_StructStencil stencil;
  HYPRE_StructStencilCreate(dim, dim + 1, &stencil);
  for (int entry = 0; entry <= dim; entry++)
    HYPRE_StructStencilSetElement(stencil, entry, (int[]){-(entry == 1), -(entry == 2), -(entry == 3)});

  HYPRE_StructMatrix matrix;
  int entries[] = {0, 1, 2, 3};
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
  HYPRE_StructMatrixSetSymmetric(matrix, 1);
  if (is_constant) HYPRE_StructMatrixSetConstantEntries(matrix, dim + 1, entries);
  HYPRE_StructMatrixInitialize(matrix);

  double s = (double)n * n, weights[] = {2 * dim * s, -s, -s, -s};
  if (is_constant) {
    HYPRE_StructMatrixSetConstantValues(matrix, dim + 1, entries, weights);
  } else {
    double *values = malloc(unknown_count() * (dim + 1) * sizeof *values), *next = values;
    OWN_NODES(p) {
      *next++ = weights[0];
      for (int axis = 0; axis < dim; axis++) *next++ = p[axis] == 1 ? 0 : weights[1 + axis];
    }
    HYPRE_StructMatrixSetBoxValues(matrix, lower, upper, dim + 1, entries, values);
    free(values);
  }
  HYPRE_StructMatrixAssemble(matrix);
  return matrix;
}

static HYPRE_StructVector make_vector(HYPRE_StructGrid grid, double *own_values) {
  HYPRE_StructVector vector;
  HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vector);
  HYPRE_StructVectorInitialize(vector);
  HYPRE_StructVectorSetBoxValues(vector, lower, upper, own_values);
  HYPRE_StructVectorAssemble(vector);
  return vector;
}

static HYPRE_StructSolver make_solver(Settings settings, HYPRE_StructMatrix a, HYPRE_StructVector b,
                                      HYPRE_StructVector x) {
  HYPRE_StructSolver multigrid, krylov;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &multigrid);
  HYPRE_StructPFMGSetRelaxType(multigrid, settings.relax);
  HYPRE_StructPFMGSetRAPType(multigrid, settings.rap);
  HYPRE_StructPFMGSetSkipRelax(multigrid, settings.skip);
  HYPRE_StructPFMGSetNumPreRelax(multigrid, settings.pre);
  HYPRE_StructPFMGSetNumPostRelax(multigrid, settings.post);
  HYPRE_StructPFMGSetTol(multigrid, settings.pcg ? 0 : TOLERANCE);
  HYPRE_StructPFMGSetMaxIter(multigrid, settings.pcg ? 1 : MAX_ITERATIONS);
  HYPRE_StructPFMGSetZeroGuess(multigrid);
  if (!settings.pcg) {
    HYPRE_StructPFMGSetup(multigrid, a, b, x);
    return multigrid;
  }

  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &krylov);
  HYPRE_StructPCGSetTol(krylov, TOLERANCE);
  HYPRE_StructPCGSetMaxIter(krylov, MAX_ITERATIONS);
  HYPRE_StructPCGSetTwoNorm(krylov, 1);
  HYPRE_StructPCGSetPrecond(krylov, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, multigrid);
  HYPRE_StructPCGSetup(krylov, a, b, x);
  return krylov;
}

// Returns the least time of RUNS solves.
static double solve(Settings settings, HYPRE_StructMatrix a, HYPRE_StructVector b, HYPRE_StructVector x,
                    int *iterations) {
  HYPRE_StructSolver solver = make_solver(settings, a, b, x);
  double best = INFINITY;
  for (int run = 0; run < RUNS; run++) {
    HYPRE_StructVectorSetConstantValues(x, 0);
    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime();
    (settings.pcg ? HYPRE_StructPCGSolve : HYPRE_StructPFMGSolve)(solver, a, b, x);
    best = fmin(best, MPI_Wtime() - start);
  }
  (settings.pcg ? HYPRE_StructPCGGetNumIterations : HYPRE_StructPFMGGetNumIterations)(solver, iterations);
  return best;
}

int main(int argc, char **argv) {
  if (argc != 10) return 2;
  dim = number(argv[1]), n = 1 << number(argv[2]);
  Settings settings = {number(argv[3]), number(argv[4]), number(argv[5]), number(argv[6]),
                       number(argv[7]), number(argv[8]), number(argv[9])};
  if (dim != 2 && dim != 3) return 2;

  int rank, size, iterations;
  MPI_Init(NULL, NULL);
  HYPRE_Init();
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  for (int axis = 0; axis < dim; axis++) lower[axis] = 1, upper[axis] = n - 1;
  lower[dim - 1] = 1 + (n - 1) * rank / size, upper[dim - 1] = (n - 1) * (rank + 1) / size;

  HYPRE_StructGrid grid;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, dim, &grid);
  HYPRE_StructGridSetExtents(grid, lower, upper);
  HYPRE_StructGridAssemble(grid);
  double *all = calloc(unknown_count(), sizeof *all), *own = all + place(lower);
  HYPRE_StructVector x = make_vector(grid, own);
  OWN_NODES(p) all[place(p)] = residual_at(p, NULL);
  HYPRE_StructVector b = make_vector(grid, own);

  double seconds = solve(settings, make_matrix(grid, settings.is_constant), b, x, &iterations);

  // The other ranks' slabs are still zero, so a sum gathers the solution.
  HYPRE_StructVectorGetBoxValues(x, lower, upper, own);
  MPI_Allreduce(MPI_IN_PLACE, all, (int)unknown_count(), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  double first = residual_norm(NULL), last = residual_norm(all);
  if (rank == 0)
    printf("{\"iterations\": %d, \"solve_seconds\": %g, \"residuals\": [%.17g, %.17g]}\n", iterations,
           seconds, first, isfinite(last) ? last : first);
  free(all);
  MPI_Finalize();
}
