"""Whole random programs. The same seed always gives the same one."""
from __future__ import annotations

import random
from dataclasses import dataclass

from expressions import Field, Grid, random_grid, resize, vector
from statements import SUMS, Statements
from tree import Node, Text, block

SIDES = [("west", "east"), ("south", "north"), ("bottom", "top")]


@dataclass
class Program:
    text: Node
    outputs: Node  # the fields that are read afterwards; the others die
    cache_bytes: int | None  # a tiny cache brings threads, rings and tiles to small grids
    options: list[str]  # for every run
    is_narrow: bool = False  # some fields are in single precision


def knowledge(grid: Grid, ghost_layers: int) -> Text:
    entries: list[Text] = [f"dimensionality = {len(grid.axes)}", "minLevel = 0", f"maxLevel = {grid.finest}"]
    entries += [f"domain_fragmentLength_{axis} = {cells}" for axis, cells in zip("xyz", grid.base_cells)]
    entries += [f'domain_coarsening = "{grid.coarsening or "xyz"[:len(grid.axes)]}"']
    fixed = len(entries)
    entries += ["domain_anySize = true"] * grid.is_open
    entries += [f"domain_rect_periodic_{axis} = true" for axis, wraps in zip("xyz", grid.periodic) if wraps]
    entries += [f"ghostLayers = {ghost_layers}"] * bool(ghost_layers)
    entries += [f'domain_spacing_{axis} = "Stretch"' for axis in grid.stretched]
    stretch = "Function Stretch(s : Real) : Real { return s + 0.1 * sin(2.0 * PI * s) }"
    return Node("", [block("Knowledge", entries, fixed), stretch], "\n", fixed=1)


def side_condition(maker: Statements, target: Field) -> str:
    imaginary = f" + 0.5j * {maker.positional('vf_boundaryPos')}" if target.is_complex else ""
    conditions = ["0.0", "0.0", maker.number(), maker.positional("vf_boundaryPos") + imaginary, "0.5 * beta", "None",
                  "Neumann", "Neumann(1)"]
    data = maker.rng.choice(conditions[2:5] + [maker.coefficient.name] * (maker.coefficient.centring == target.centring))
    if maker.chance(0.2):
        return maker.rng.choice([f"Flux({data})", f"Robin(1.0, 0.5, {data})", f"Robin(1.5 + beta, 0.1, {data})"])
    if maker.is_parallel and target.centring != "Cell" and maker.chance(0.8):
        return maker.rng.choice([conditions[index] for index in (0, 2, 3, 5)])
    return maker.rng.choice(conditions + ["Neumann(2)"] * (min(maker.grid.base_cells) > 2))


def declare_field(maker: Statements, target: Field) -> None:
    kind = f"Complex<{target.real}>" if target.is_complex else target.real
    slots = f" {target.slots} times" if target.slots > 1 else ""
    initial = f" = {maker.positional()} + 0.3 * cos(i0 * 1.7 + {maker.index()} * {maker.index()})"
    initial += f" + 0.7j * {maker.positional()}" if target.is_complex else ""
    declarations = maker.declarations
    declarations.append(f"Field {target.name}@all with {kind} on {target.centring} of global{slots}"
                        + initial * maker.chance(0.85))
    walls = [axis for axis in maker.grid.axes if not maker.grid.periodic[axis]]
    odds = [25 if maker.is_parallel else 6, 2, 1.2]
    style = maker.rng.choices(["whole", "sides", "function"], odds)[0] if walls else "none"
    if style == "function":
        sides = [(axis, side) for axis in walls for side in (-1, 1) if maker.chance(0.8)]
        plain = Field(target.name, target.is_complex, centring=target.centring)
        name = maker.fresh("Walls")
        declarations.append(block(f"Function {name}@all", [maker.wall_loop(plain, *side, plain) for side in sides]))
        declarations.append(f"Field {target.name}@all on boundary = {name}()")
    elif style != "none":
        declarations.append(f"Field {target.name}@all on boundary = {side_condition(maker, target)}")
    for axis in walls if style == "sides" else []:
        declarations += [f"Field {target.name}@all on boundary {side} = {side_condition(maker, target)}"
                         for side in SIDES[axis] if maker.chance(0.5)]


def checksums(maker: Statements) -> list[Text]:
    """Coarser levels and other slots cannot be written to files, so weighted sums stand for them."""
    sums: list[Text] = []
    for target in maker.fields:
        for level in range(maker.grid.finest + 1):
            if (level < maker.grid.finest or target.slots > 1) and maker.chance(0.35):
                value = maker.read(target, False, maker.offsets()[0], f"@{maker.grid.level(level)}")
                sums.append(f"reportResidual(sum({value} * cos(i0 + 0.7 * i{maker.grid.axes[-1]})) / 100.0)")
    return sums


def choose_centrings(grid: Grid, fields: list[Field], rng: random.Random) -> int:
    """Returns the ghost layers that keep every offset of the grid's reach inside each field."""
    kinds = ["Node", "Cell", *(f"Face_{'xyz'[axis]}" for axis in grid.axes)]
    common = rng.choices(["Node", "Cell", rng.choice(kinds), None], [4, 3, 1, 2])[0]
    for target in fields:
        target.centring = common or rng.choice(kinds)
    return grid.ghost_layers + (0 if common == "Node" else 1 if common else 2)


def choose_precisions(fields: list[Field], rng: random.Random) -> bool:
    """Returns whether any field is narrow."""
    kinds = rng.choices([["Real"], ["Float"], ["Real", "Float", "Float", "Mixed"], ["Mixed"]], [6, 2, 2, 1])[0]
    for target in fields:
        target.real = rng.choice(kinds)
    return any(target.real != "Real" for target in fields)


def generate(seed: int) -> Program:
    rng = random.Random(seed)
    grid = random_grid(rng)
    resize(grid, random.Random(-seed))
    complex_share, slot_share = rng.choice([0, 0, 0, 0.5, 1]), rng.choice([0, 0, 0.5])
    fields = [Field(name, rng.random() < complex_share, rng.choice([2, 2, 3]) if rng.random() < slot_share else 1)
              for name in "uvwt"[:rng.randint(2, 4)]]
    coefficient = Field("kappa", False)
    ghost_layers = choose_centrings(grid, [*fields, coefficient], random.Random(f"centrings {seed}"))
    is_narrow = choose_precisions(fields, random.Random(f"precisions {seed}"))
    maker = Statements(rng, grid, fields, coefficient, is_parallel=rng.random() < 0.6,
                       further_ghost_layers=max(ghost_layers - 1, 0))
    
    conductivity = f"1.5 + 0.5 * {maker.positional()}"
    maker.declarations += [f"Field kappa@all with Real on {coefficient.centring} of global = {conductivity}",
                           f"Field kappa@all on boundary = {conductivity.replace('nodePos', 'boundaryPos')}"]
    for target in fields:
        declare_field(maker, target)

    body = maker.sequence(grid.finest, rng.randint(3, 7))
    if grid.finest:
        body.insert(rng.randint(0, len(body)), maker.visit(grid.finest))
    if is_narrow and seed % 2:
        body.insert(len(body) // 2, "widenMixed(true)")
    if rng.random() < 0.25:
        body = [block(f"repeat {rng.choice(['2', 'rounds'])} times", body)]
    variables: list[Text] = ["Val alpha : Real = 0.75", "Var beta : Real = 0.4", "Var rounds : Int = 2",
                             *(f"Var {name} : Real = 0.0" for name in SUMS)]
    upper = [rng.choice([1.0, 1.0, 0.7, 2.5]) for _ in grid.axes]
    application: list[Text] = ["InitFields()", "beginSolve()", "Main@finest()", *checksums(maker), "endSolve(0)"]
    text = Node("", [knowledge(grid, ghost_layers), f"Domain global< {vector([0.0] * len(upper))} to {vector(upper)} >",
                     block("Globals", variables), *maker.declarations, block("Function Main@finest", body),
                     block("Function Application", application, fixed=3)], "\n", "\n", fixed=2)
    outputs: list[Text] = [target.name for target in rng.sample(fields, rng.randint(1, len(fields)))]
    options = ["--cells", ",".join(map(str, grid.cells)), "--levels", f"0:{grid.finest}"] if grid.cells else []
    return Program(text, Node("", outputs), rng.choice([512, 2048, 2048, 2048, 8192, 32768, 131072, None]), options,
                   is_narrow)
