"""Random programs on vector, matrix and stencil fields. All values stay of size 1, and all matrices regular."""
from __future__ import annotations

import itertools
import random
from dataclasses import dataclass, field

from expressions import Expressions, Field, Offset, random_grid, resize, vector
from programs import SIDES, Program, knowledge
from tree import Node, Text, block, join, optional, total

COLUMNS = ["u", "v", "w"]


def braces(entries: list[str]) -> str:
    return "{" + ", ".join(entries) + "}"


@dataclass
class Vectors(Expressions):
    """The fields are the columns u, v and w, the matrix K, the stencil field A, and the numbers `kappa`."""

    size: int = 2
    centring: str = "Node"
    is_complex: bool = False
    pattern: list[Offset] = field(default_factory=list)  # of A, without its centre
    names: int = 0

    @property
    def entry_type(self) -> str:
        return "Complex<Real>" if self.is_complex else "Real"

    def column_field(self) -> str:
        return self.access(self.rng.choice(self.fields))

    def subscript(self) -> str:
        return str(self.rng.randrange(self.size)) if self.chance(0.8) else self.rng.choice(["chosen", "i0 % 2"])

    def near(self) -> Offset:
        return self.rng.choice(self.pattern)

    # ---- Values

    def dominant_matrix(self, is_varying: bool) -> str:
        """Its rows may be exchanged, so that an elimination must pivot."""
        def entry(row: int, column: int) -> str:
            small = self.weight(0.4 / self.size, self.is_complex) if is_varying else self.number(0.4 / self.size)
            return f"1.0 + {small}" if row == column else small if self.chance(0.8) else "0"
        rows = [braces([entry(row, column) for column in range(self.size)]) for row in range(self.size)]
        return braces(self.rng.sample(rows, self.size) if self.chance(0.3) else rows)

    def matrix(self) -> str:
        return self.rng.choice(["K", "transpose(K)", "inverse(K)", "mixer", "inverse(mixer)", "diag(K)",
                                self.dominant_matrix(True), f"inverse({self.dominant_matrix(self.chance(0.5))})"])

    def entry(self) -> str:
        source = self.access(self.rng.choice(self.fields), self.near() if self.chance(0.3) else ())
        return self.rng.choice([f"{source}[{self.subscript()}]", f"{source}[{self.subscript()}]", self.positional(),
                                f"tanh(norm({source}))", f"A:{vector(self.near())}", "0.3 * det(K)",
                                f"0.3 * dotProduct({source}, bias)"])

    def summand(self) -> str:
        source, other = self.column_field(), self.column_field()
        moved = self.access(self.rng.choice(self.fields), self.offsets()[0] if self.centring == "Node" else self.near())
        return self.rng.choice([
            source, moved, f"{self.matrix()} * {source}", f"{self.matrix()} * {moved}", f"0.4 * (A * {source})",
            f"0.4 * (Coupled * {source})", f"{source} .* tanh(Re({other}))", f"solveMatSys(K, {source})", "bias",
            braces([self.entry() for _ in range(self.size)]) + "T", f"Limited({source})",
            f"select({self.condition()}, {source}, {other})", f"K[:][{self.subscript()}]"])

    def column(self) -> Text:
        count = self.rng.randint(1, 3)
        return total([f"{self.weight(0.6 / count, self.is_complex)} * ({self.summand()})" for _ in range(count)])

    # ---- Statements

    def store(self) -> Text:
        target, operator = self.column_field(), self.rng.choice(["=", "=", "+=", "-="])
        kind = self.rng.choices(["whole", "entry", "slice", "coefficient", "operator", "zero"], [6, 2, 1, 1, 0.5, 0.5])[0]
        if kind == "entry":
            return f"{target}[{self.subscript()}] {operator} 0.4 * {self.entry()}"
        if kind == "slice":
            return join(f"{target}[1:] {operator} ", self.column(), f"[:{self.size - 1}]")
        if kind == "coefficient":
            return f"A:{vector(self.near())} = {self.number(0.5 / len(self.pattern))} * tanh(Re({self.entry()}))"
        if kind == "operator":
            return "A = 0.5 * (A + 1.5)"
        return f"{target} = 0.0" if kind == "zero" else join(f"{target} {operator} ", self.column())

    def loop(self) -> Text:
        self.names += 1
        held: list[Text] = [join(f"Var held{self.names} : Vector<{self.entry_type}, {self.size}> = ", self.column()),
                f"held{self.names} = {self.matrix()} * held{self.names}", f"{self.column_field()} = 0.5 * held{self.names}"]
        body: list[Text] = [Node("", held, separator="\n", fixed=1)] if self.chance(0.3) else []
        where: Text = optional(" where ", self.condition()) if self.chance(0.3) else ""
        return block(join(f"loop over {self.rng.choice([*COLUMNS, 'A'])}", where), [*body, self.store()])

    def solve(self) -> Text:
        unknown, source = self.rng.sample(COLUMNS, 2)
        clause = self.rng.choice(["", "", " relax 0.8", " with jacobi", " with decoupled"])
        part = self.rng.choice(["", "", "", "[0]"])
        statement = (f"solve locally at {unknown}{clause} {{ {unknown}{part} => "
                     f"({self.rng.choice(['A', 'Coupled'])} * {unknown}){part} == {source}{part} }}")
        return block("color with", [", ".join(self.colouring()) + ",", statement], 1) if self.chance(0.7) else statement

    def reduction(self) -> Text:
        share, source = f"{1 / self.grid.nodes(self.grid.finest):.6f}", self.column_field()
        updates = [f"found = {share} * sum(Re({self.summand()}))", f"found = {share} * Re(cdot({source}, u))",
                   f"found = l2norm({source}, K) * sqrt({share})",
                   f"loop over u with reduction(+ : found) {{ found += {share} * Re({self.summand()}) }}",
                   f"loop over u with reduction(max : found) {{ found = max(found, Re({source})) }}"]
        return Node("", [self.rng.choice(updates), "reportResidual(found[0] - 0.5 * found[1])", "bias = 0.5 * tanh(found)"],
                    separator="\n")

    def statement(self) -> Text:
        kind = self.rng.choices([self.store, self.loop, self.solve, self.reduction], [5, 2, 2, 1.5])[0]
        return kind() if self.chance(0.93) else f"advance {self.rng.choice(COLUMNS)}"

    def visit(self) -> list[Text]:
        source, target = self.rng.choice(COLUMNS), self.rng.choice(COLUMNS)
        return [f"{target}@coarser = R * {source}", "Coarse@coarser()", f"{source} += 0.5 * (P@coarser * {target}@coarser)"]

    # ---- Declarations

    def column_of_positions(self, prefix: str) -> str:
        return braces([self.positional(prefix) + " * (0.6 + 0.8j)" * self.is_complex for _ in range(self.size)]) + "T"

    def declare_column(self, target: Field) -> list[Text]:
        conditions = ["0.0", "0.5", self.column_of_positions("vf_boundaryPos"), "bias", "Neumann", "None",
                      "Robin(1.0, 0.5, bias)"]
        walls = [side for axis in self.grid.axes if not self.grid.periodic[axis] for side in SIDES[axis]]
        sides = [""] + [f" {side}" for side in walls if self.chance(0.15)] if walls else []
        return [f"Field {target.name} with Vector<{self.entry_type}, {self.size}> on {self.centring} of global "
                f"{target.slots} times = {self.column_of_positions('vf_nodePos')}",
                *(f"Field {target.name} on boundary{side} = {self.rng.choice(conditions)}" for side in sides)]

    def declarations(self) -> list[Text]:
        square = f"Matrix<{self.entry_type}, {self.size}, {self.size}>"
        column = f"Vector<{self.entry_type}, {self.size}>"
        weights = [f"{vector(offset)} => {self.weight(0.5 / len(self.pattern))}" for offset in self.pattern]
        coupling = braces([braces([self.weight(0.3 / self.size) for _ in range(self.size)]) for _ in range(self.size)])
        return [
            "Val alpha : Real = 0.75", "Var beta : Real = 0.4", "Var chosen : Int = 1",
            f"Var bias : Vector<Real, {self.size}> = 0.25", f"Var found : Vector<Real, {self.size}>",
            f"Var mixer : Matrix<Real, {self.size}, {self.size}> = {self.dominant_matrix(False)}",
            f"Field kappa with Real on {self.centring} of global = 1.5 + 0.5 * {self.positional()}",
            f"Field K with {square} on {self.centring} of global = {self.dominant_matrix(True)}",
            block(f"Operator A from StencilTemplate on {self.centring} of global",
                  [f"{vector(self.grid.centre)} => kappa", *weights], 1),
            f"Operator Coupled from A + {coupling}",
            f'Operator R from default restriction on {self.centring} with "linear"',
            f'Operator P from default prolongation on {self.centring} with "linear"',
            f"Function Limited(given : {column}) : {column} {{\n"
            "  if (norm(given) < 0.613) { return given }\n  return given * (0.613 / norm(given))\n}",
            *(line for target in self.fields for line in self.declare_column(target))]


def generate(seed: int) -> Program:
    rng = random.Random(seed)
    grid = random_grid(rng)
    resize(grid, random.Random(-seed))
    is_complex = rng.random() < 0.2
    neighbours = [offset for offset in itertools.product((-1, 0, 1), repeat=len(grid.axes)) if any(offset)]
    maker = Vectors(rng, grid, [Field(name, is_complex, rng.choice([1, 1, 1, 2])) for name in COLUMNS],
                    Field("kappa", False), True, size=rng.choice([2, 2, 3] if is_complex else [2, 2, 3, 3, 4]),
                    centring=rng.choice(["Node", "Node", "Cell", "Face_x"]),
                    is_complex=is_complex, pattern=rng.sample(neighbours, rng.randint(1, min(len(neighbours), 6))))

    body = [maker.statement() for _ in range(rng.randint(3, 6))]
    functions: list[Text] = []
    if grid.finest:
        body[2:2] = maker.visit()
        functions.append(block("Function Coarse@(finest - 1)", [maker.statement() for _ in range(2)]))

    # Each field that is read afterwards is shown as one number a node, to which all its entries add.
    shown = rng.sample(COLUMNS, rng.randint(1, len(COLUMNS)))
    mix = braces([f"{1 + 0.37 * entry}" for entry in range(maker.size)])
    for name in shown:
        functions.append(f"Field seen_{name}@finest with {maker.entry_type} on Node of global")
        body.append(f"loop over seen_{name} {{ seen_{name} = {mix} * ({name}@west + 0.7 * {name}) }}")
    text = Node("", [knowledge(grid, grid.ghost_layers), f"Domain global< {vector([0.0] * len(grid.axes))} to {vector([1.0] * len(grid.axes))} >",
                     *maker.declarations(), *functions, block("Function Main@finest", body),
                     "Function Application { InitFields() beginSolve() Main@finest() endSolve(0) }"], "\n", "\n", fixed=2)
    options = ["--cells", ",".join(map(str, grid.cells)), "--levels", f"0:{grid.finest}"] if grid.cells else []
    return Program(text, Node("", [f"seen_{name}" for name in shown]), rng.choice([512, 2048, 8192, 131072, None]), options)
