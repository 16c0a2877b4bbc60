"""SciPy's conjugate gradients, with the library's operator, without and with its cycle as preconditioner."""
import inspect

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

import heat

# SciPy renamed this argument in version 1.12.
TOLERANCE = {"rtol" if "rtol" in inspect.signature(cg).parameters else "tol": 1e-8, "atol": 0.0}

with heat.Solver() as solver:
    solver.set_variable("dt", 1.0)
    # Vectors hold all nodes. Their boundary entries are zero and stay so.
    source = np.zeros(solver.shape)
    source[1:-1, 1:-1] = np.random.default_rng(1).random(source[1:-1, 1:-1].shape)
    b = source.ravel()
    operator = LinearOperator((b.size, b.size), matvec=solver.apply_operator, dtype=float)
    cycle = LinearOperator((b.size, b.size), matvec=solver.precondition, dtype=float)

    for title, preconditioner in [("plain", None), ("multigrid", cycle)]:
        iterations: list[None] = []
        x, failure = cg(operator, b, M=preconditioner, callback=lambda _: iterations.append(None), **TOLERANCE)
        if failure:
            raise SystemExit(f"{title} CG did not converge")
        residual = np.linalg.norm(b - operator @ x) / np.linalg.norm(b)
        print(f"{title} CG: {len(iterations)} iterations, relative residual {residual:.1e}")
