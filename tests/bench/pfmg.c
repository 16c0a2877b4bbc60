// hypre's structured multigrid on the problems of examples/poisson2d.exa and poisson3d.exa, to a residual
// reduction of 1e-12. Its set-up is not timed.
// Usage: mpirun -np P pfmg DIM FINEST RELAX PRE POST PCG RAP SKIP
#include "baseline.h"

#include <HYPRE_struct_ls.h>
#include <math.h>
#include <mpi.h>

static int dim, n;

static double exact(const int *p) {
  double x = (double)p[0] / n, y = (double)p[1] / n, z = (double)p[2] / n;
  return dim == 2 ? cos(M_PI * x) - sin(2 * M_PI * y) : x * x - (y * y + z * z) / 2;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  if (argc != 9) return 2;
  HYPRE_Init();
  int rank, size, its, pcg = number(argv[6]);
  MPI_Comm comm = MPI_COMM_WORLD;
  MPI_Comm_rank(comm, &rank), MPI_Comm_size(comm, &size);
  dim = number(argv[1]), n = 1 << number(argv[2]);
  int lo[3] = {1, 1, dim == 3}, hi[3] = {n - 1, n - 1, dim == 3 ? n - 1 : 0}, entries[4] = {0, 1, 2, 3};
  lo[dim - 1] = 1 + (n - 1) * rank / size, hi[dim - 1] = (n - 1) * (rank + 1) / size;
  HYPRE_StructGrid grid;
  HYPRE_StructStencil stencil;
  HYPRE_StructMatrix a;
  HYPRE_StructVector b, x;
  HYPRE_StructGridCreate(comm, dim, &grid), HYPRE_StructGridSetExtents(grid, lo, hi),
      HYPRE_StructGridAssemble(grid);
  HYPRE_StructStencilCreate(dim, dim + 1, &stencil);
  for (int e = 0; e <= dim; e++)
    HYPRE_StructStencilSetElement(stencil, e, (int[]){-(e == 1), -(e == 2), -(e == 3)});
  long count = (long)(hi[0] - lo[0] + 1) * (hi[1] - lo[1] + 1) * (hi[2] - lo[2] + 1), at = 0;
  double *w = malloc(count * 8 * (dim + 1)), *f = malloc(count * 8), s = (double)n * n;
  for (int k = lo[2]; k <= hi[2]; k++)
    for (int j = lo[1]; j <= hi[1]; j++)
      for (int i = lo[0]; i <= hi[0]; i++, at++) {
        f[at] = dim == 3 ? 0 : M_PI * M_PI * (cos(M_PI * i / n) - 4 * sin(2 * M_PI * j / n));
        w[at * (dim + 1)] = 2 * dim * s;
        for (int d = 0; d < dim; d++)
          for (int o = -1; o <= 1; o += 2) {
            int p[3] = {i, j, k};
            int edge = (p[d] += o) % n == 0;
            if (edge) f[at] += s * exact(p);
            if (o < 0) w[at * (dim + 1) + 1 + d] = edge ? 0 : -s;
          }
      }
  HYPRE_StructMatrixCreate(comm, grid, stencil, &a), HYPRE_StructMatrixSetSymmetric(a, 1),
      HYPRE_StructMatrixInitialize(a);
  HYPRE_StructMatrixSetBoxValues(a, lo, hi, dim + 1, entries, w), HYPRE_StructMatrixAssemble(a);
  HYPRE_StructVectorCreate(comm, grid, &b), HYPRE_StructVectorInitialize(b),
      HYPRE_StructVectorSetBoxValues(b, lo, hi, f);
  HYPRE_StructVectorCreate(comm, grid, &x), HYPRE_StructVectorInitialize(x);
  HYPRE_StructVectorAssemble(b), HYPRE_StructVectorAssemble(x);
  HYPRE_StructSolver mg, cg;
  HYPRE_StructPFMGCreate(comm, &mg);
  HYPRE_StructPFMGSetRelaxType(mg, number(argv[3])), HYPRE_StructPFMGSetRAPType(mg, number(argv[7]));
  HYPRE_StructPFMGSetSkipRelax(mg, number(argv[8]));
  HYPRE_StructPFMGSetNumPreRelax(mg, number(argv[4])), HYPRE_StructPFMGSetNumPostRelax(mg, number(argv[5]));
  HYPRE_StructPFMGSetTol(mg, pcg ? 0 : 1e-12), HYPRE_StructPFMGSetMaxIter(mg, pcg ? 1 : 200),
      HYPRE_StructPFMGSetZeroGuess(mg);
  if (pcg) {
    HYPRE_StructPCGCreate(comm, &cg), HYPRE_StructPCGSetTol(cg, 1e-12), HYPRE_StructPCGSetTwoNorm(cg, 1);
    HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, mg),
        HYPRE_StructPCGSetup(cg, a, b, x);
  } else
    HYPRE_StructPFMGSetup(mg, a, b, x);
  double best = 1e9;
  for (int run = 0; run < 3; run++) {
    HYPRE_StructVectorSetConstantValues(x, 0);
    double start = MPI_Wtime();
    if (pcg)
      HYPRE_StructPCGSolve(cg, a, b, x), HYPRE_StructPCGGetNumIterations(cg, &its);
    else
      HYPRE_StructPFMGSolve(mg, a, b, x), HYPRE_StructPFMGGetNumIterations(mg, &its);
    best = fmin(best, MPI_Wtime() - start);
  }
  HYPRE_StructVectorGetBoxValues(x, lo, hi, f);
  double error = 0;
  at = 0;
  for (int k = lo[2]; k <= hi[2]; k++)
    for (int j = lo[1]; j <= hi[1]; j++)
      for (int i = lo[0]; i <= hi[0]; i++) error = fmax(error, fabs(f[at++] - exact((int[]){i, j, k})));
  MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_DOUBLE, MPI_MAX, comm);
  if (!rank) printf("{\"iterations\": %d, \"solve_seconds\": %g, \"error\": %g}\n", its, best, error);
  free(w), free(f);
  MPI_Finalize();
}
