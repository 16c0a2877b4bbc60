// Solves a folder of arrays, as hard_problems.py makes them, with hypre, from zero to a true relative
// residual of 1e-8.
//   mpirun -np P hypre_matrix DIR pfmg|smg|amg [OPTION=NUMBER ...]
// One cycle preconditions CG, or BiCGStab (two cycles an iteration) if the matrix is not symmetric.
// The options are the calls of option() below. The times leave out reading and assembling the matrix.
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <math.h>
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#define WORLD MPI_COMM_WORLD
#define TOLERANCE 1e-8
typedef HYPRE_PtrToSolverFcn Step;

// The centre, then pairs of opposite entries.
static struct {
  const char *name;
  int offset[3];
  double *values;
} entry[] = {{"center", {0, 0, 0}, 0},     {"west", {-1, 0, 0}, 0},       {"east", {1, 0, 0}, 0},
             {"south", {0, -1, 0}, 0},     {"north", {0, 1, 0}, 0},       {"bottom", {0, 0, -1}, 0},
             {"top", {0, 0, 1}, 0},        {"southwest", {-1, -1, 0}, 0}, {"northeast", {1, 1, 0}, 0},
             {"southeast", {1, -1, 0}, 0}, {"northwest", {-1, 1, 0}, 0}};
static int entries, dim, n[3], total, symmetric = 1, singular = 1;
static int lo[3], hi[3], first, rows; // this rank's slab, as a box and as rows of the matrix
static double *rhs, *solution, setup_seconds, solve_seconds;
static char **options;

static _Noreturn void fail(const char *message, const char *what) {
  fprintf(stderr, "hypre_matrix: %s %s\n", message, what);
  MPI_Abort(WORLD, 2), exit(2);
}

static double option(const char *name, double otherwise) {
  for (char **o = options; *o; o++)
    if (!strncmp(*o, name, strlen(name)) && (*o)[strlen(name)] == '=')
      return strtod(*o + strlen(name) + 1, NULL);
  return otherwise;
}

// Reads a float64 array in C order, or gives NULL if there is none. The first sets the grid's size.
static double *load(const char *dir, const char *name) {
  char path[4096], header[129] = {0}; // NumPy pads the header of such an array to 128 bytes
  snprintf(path, sizeof path, "%s/%s.npy", dir, name);
  FILE *file = fopen(path, "rb");
  if (!file) return NULL;

  int s[3] = {0}, axes = 0;
  const char *form = "{'descr': '<f8', 'fortran_order': False, 'shape': (";
  bool is_array = fread(header, 1, 128, file) == 128 && header[127] == '\n' &&
                  strncmp(header + 10, form, strlen(form)) == 0;
  for (char *next = header + 9 + strlen(form); is_array && axes < 3 && *next != ')'; axes++)
    s[axes] = (int)strtol(next + 1, &next, 10);
  if (axes < 2) fail("no float64 array of 2 or 3 axes in", path);

  int size[3] = {s[axes - 1], s[axes - 2], axes == 3 ? s[0] : 1};
  if (!dim) dim = axes, memcpy(n, size, sizeof n), total = n[0] * n[1] * n[2];
  double *values = malloc(total * sizeof *values);
  if (memcmp(n, size, sizeof n) != 0 || !values ||
      fread(values, sizeof *values, total, file) != (size_t)total)
    fail("wrong size of", path);
  fclose(file);
  return values;
}

static int column(int row, int e) {
  return row + entry[e].offset[0] + n[0] * (entry[e].offset[1] + n[1] * entry[e].offset[2]);
}

// Every rank reads the whole system, and sees whether it is symmetric and whether all rows sum to zero.
static void read_system(const char *dir) {
  for (size_t e = 0; e < sizeof entry / sizeof *entry; e++)
    if ((entry[e].values = load(dir, entry[e].name))) entry[entries++] = entry[e];
  if (!(rhs = load(dir, "rhs")) || (entries != 2 * dim + 1 && entries != 9)) fail("no whole system in", dir);
  for (int i = 0; i < total; i++) {
    double sum = entry[0].values[i];
    for (int e = 1; e < entries; e++) {
      double value = entry[e].values[i];
      if (value != 0 && (column(i, e) < 0 || column(i, e) >= total)) fail("points outside:", entry[e].name);
      if (value != 0 && value != entry[e % 2 ? e + 1 : e - 1].values[column(i, e)]) symmetric = 0;
      sum += value;
    }
    if (fabs(sum) > 1e-13 * entry[0].values[i]) singular = 0;
  }
}

// Runs the Krylov method k, which is of either interface, and gives its iterations.
static int iterate(HYPRE_Solver k, void *mg, Step cycle, Step setup, void *a, void *b, void *x) {
  int iterations;
#define KRYLOV(function) (symmetric ? HYPRE_PCG##function : HYPRE_BiCGSTAB##function)
  if (symmetric) HYPRE_PCGSetTwoNorm(k, 1), HYPRE_PCGSetRecomputeResidual(k, 1);
  KRYLOV(SetTol)(k, TOLERANCE), KRYLOV(SetMaxIter)(k, (int)option("limit", 300));
  KRYLOV(SetPrecond)(k, cycle, setup, mg);

  MPI_Barrier(WORLD);
  double start = MPI_Wtime();
  KRYLOV(Setup)(k, a, b, x), MPI_Barrier(WORLD);
  setup_seconds = MPI_Wtime() - start;
  KRYLOV(Solve)(k, a, b, x), MPI_Barrier(WORLD);
  solve_seconds = MPI_Wtime() - start - setup_seconds;
  KRYLOV(GetNumIterations)(k, &iterations);
  return iterations;
}

static int solve_struct(int pfmg) {
  HYPRE_StructGrid grid;
  HYPRE_StructGridCreate(WORLD, dim, &grid), HYPRE_StructGridSetExtents(grid, lo, hi);
  HYPRE_StructGridAssemble(grid);
  int half = symmetric && option("half", 1) != 0,
      stored = half ? entries / 2 + 1 : entries; // symmetric storage
  HYPRE_StructStencil stencil;
  HYPRE_StructStencilCreate(dim, stored, &stencil);
#define STORED(s) entry[half && s ? 2 * s - 1 : s]
  for (int s = 0; s < stored; s++) HYPRE_StructStencilSetElement(stencil, s, STORED(s).offset);
  HYPRE_StructMatrix a;
  HYPRE_StructMatrixCreate(WORLD, grid, stencil, &a), HYPRE_StructMatrixSetSymmetric(a, half);
  HYPRE_StructMatrixInitialize(a);
  for (int s = 0; s < stored; s++) HYPRE_StructMatrixSetBoxValues(a, lo, hi, 1, &s, STORED(s).values + first);
  HYPRE_StructMatrixAssemble(a);

  HYPRE_StructVector b, x;
  HYPRE_StructVectorCreate(WORLD, grid, &b), HYPRE_StructVectorInitialize(b);
  HYPRE_StructVectorCreate(WORLD, grid, &x), HYPRE_StructVectorInitialize(x);
  HYPRE_StructVectorSetBoxValues(b, lo, hi, rhs + first);
  HYPRE_StructVectorAssemble(b), HYPRE_StructVectorAssemble(x);

  HYPRE_StructSolver mg, k;
#define MG(function) (pfmg ? HYPRE_StructPFMG##function : HYPRE_StructSMG##function)
  MG(Create)(WORLD, &mg), MG(SetMaxIter)(mg, 1), MG(SetTol)(mg, 0), MG(SetZeroGuess)(mg);
  MG(SetNumPreRelax)(mg, (int)option("sweeps", 1)), MG(SetNumPostRelax)(mg, (int)option("sweeps", 1));
  if (pfmg) {
    int relax = (int)option("relax", 1),
        rap = (int)option("rap", relax > 1); // 1 Jacobi, 2 red-black; 0 Galerkin
    if (entries == 9 && (relax > 1 || rap)) fail("9-point stencils need", "relax=1 rap=0");
    HYPRE_StructPFMGSetRelaxType(mg, relax), HYPRE_StructPFMGSetRAPType(mg, rap);
    HYPRE_StructPFMGSetSkipRelax(mg, (int)option("skip", 0));
  }
  (symmetric ? HYPRE_StructPCGCreate : HYPRE_StructBiCGSTABCreate)(WORLD, &k);
  int iterations = iterate((HYPRE_Solver)k, mg, (Step)MG(Solve), (Step)MG(Setup), a, b, x);
  HYPRE_StructVectorGetBoxValues(x, lo, hi, solution + first);
  return iterations;
}

static int solve_amg(void) {
  HYPRE_IJMatrix matrix;
  HYPRE_IJMatrixCreate(WORLD, first, first + rows - 1, first, first + rows - 1, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR), HYPRE_IJMatrixInitialize(matrix);
  int *index = malloc(rows * sizeof *index);
  for (int i = first; i < first + rows; i++) {
    int count = 0, columns[9];
    double values[9];
    for (int e = 0; e < entries; e++)
      if (entry[e].values[i] != 0) columns[count] = column(i, e), values[count++] = entry[e].values[i];
    HYPRE_IJMatrixSetValues(matrix, 1, &count, &i, columns, values);
    index[i - first] = i;
  }

  void *a, *data[2];
  HYPRE_IJMatrixAssemble(matrix), HYPRE_IJMatrixGetObject(matrix, &a);
  HYPRE_IJVector vector[2];
  for (int v = 0; v < 2; v++) {
    HYPRE_IJVectorCreate(WORLD, first, first + rows - 1, &vector[v]);
    HYPRE_IJVectorSetObjectType(vector[v], HYPRE_PARCSR), HYPRE_IJVectorInitialize(vector[v]);
    HYPRE_IJVectorSetValues(vector[v], rows, index, (v ? solution : rhs) + first);
    HYPRE_IJVectorAssemble(vector[v]), HYPRE_IJVectorGetObject(vector[v], &data[v]);
  }

  // HMIS, extended+i interpolation of at most 4 entries, l1 Gauss-Seidel forward down and backward up.
  HYPRE_Solver mg, k;
  HYPRE_BoomerAMGCreate(&mg), HYPRE_BoomerAMGSetMaxIter(mg, 1), HYPRE_BoomerAMGSetTol(mg, 0);
  HYPRE_BoomerAMGSetCoarsenType(mg, 10), HYPRE_BoomerAMGSetStrongThreshold(mg, option("theta", 0.25));
  HYPRE_BoomerAMGSetInterpType(mg, 6), HYPRE_BoomerAMGSetPMaxElmts(mg, 4);
  HYPRE_BoomerAMGSetAggNumLevels(mg, (int)option("aggressive", dim == 3));
  HYPRE_BoomerAMGSetNumSweeps(mg, (int)option("sweeps", 1)), HYPRE_BoomerAMGSetKeepTranspose(mg, 1);
  if (singular) HYPRE_BoomerAMGSetCycleRelaxType(mg, 8, 3); // relax the coarsest level: it has no inverse
  (symmetric ? HYPRE_ParCSRPCGCreate : HYPRE_ParCSRBiCGSTABCreate)(WORLD, &k);
  int steps = iterate(k, mg, (Step)HYPRE_BoomerAMGSolve, (Step)HYPRE_BoomerAMGSetup, a, data[0], data[1]);
  HYPRE_IJVectorGetValues(vector[1], rows, index, solution + first);
  free(index);
  return steps;
}

// The true relative residual, from the files' own arrays.
static double residual(void) {
  MPI_Allreduce(MPI_IN_PLACE, solution, total, MPI_DOUBLE, MPI_SUM, WORLD);
  double rr = 0, bb = 0;
  for (int i = 0; i < total; i++) {
    double r = rhs[i];
    for (int e = 0; e < entries; e++)
      if (entry[e].values[i] != 0) r -= entry[e].values[i] * solution[column(i, e)];
    rr += r * r, bb += rhs[i] * rhs[i];
  }
  return sqrt(rr / bb);
}

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv), HYPRE_Init(), MPI_Comm_rank(WORLD, &rank), MPI_Comm_size(WORLD, &ranks);
  if (argc < 3 ||
      (strcmp(argv[2], "pfmg") != 0 && strcmp(argv[2], "smg") != 0 && strcmp(argv[2], "amg") != 0))
    fail("takes", "DIR pfmg|smg|amg [OPTION=NUMBER ...]");
  options = argv + 3;
  read_system(argv[1]);

  int slow = dim - 1, plane = total / n[slow];
  if (ranks > n[slow]) fail("more ranks than planes in", argv[1]);
  for (int d = 0; d < 3; d++) hi[d] = n[d] - 1;
  lo[slow] = n[slow] * rank / ranks, hi[slow] = n[slow] * (rank + 1) / ranks - 1;
  first = lo[slow] * plane, rows = (hi[slow] - lo[slow] + 1) * plane;
  solution = calloc(total, sizeof *solution);
  int iterations = strcmp(argv[2], "amg") != 0 ? solve_struct(strcmp(argv[2], "pfmg") == 0) : solve_amg();

  double relative = residual();
  char text[32] = "null";
  if (isfinite(relative)) snprintf(text, sizeof text, "%.3e", relative);
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  if (!rank)
    printf("{\"converged\": %s, \"iterations\": %d, \"setup_seconds\": %.4g, \"solve_seconds\": %.4g, "
           "\"relative_residual\": %s, \"peak_bytes\": %ld}\n",
           relative <= TOLERANCE ? "true" : "false", iterations, setup_seconds, solve_seconds, text,
           usage.ru_maxrss * 1024);
  HYPRE_Finalize(), MPI_Finalize();
}
