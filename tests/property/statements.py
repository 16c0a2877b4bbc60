"""The statements of a random program, on one level at a time."""
from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

from expressions import Expressions, Field, Offset, vector
from tree import Node, Text, block, join, optional, total

SUMS = ["first", "second"]


@dataclass
class Statements(Expressions):
    declarations: list[Text] = field(default_factory=list)
    helpers: list[str] = field(default_factory=list)  # functions of one weight, on all levels
    names: int = 0
    further_ghost_layers: int = 0  # of a field in cells, beyond the first

    def fresh(self, stem: str) -> str:
        self.names += 1
        return f"{stem}{self.names}"

    def target(self) -> Field:
        return self.rng.choice(self.fields)

    def where(self, probability: float) -> Text:
        return optional(" where ", self.condition()) if self.chance(probability) else ""

    def store(self, target: Field, extra: list[Text] | None = None) -> Text:
        operator = self.rng.choice(["=", "=", "+=", "-="])
        others = [source for source in self.fields if source is not target]
        avoids_itself = self.chance(0.93 if self.is_parallel else 0.5)
        value = self.value(target.is_complex, 1.0 if operator == "=" else 0.4, others if avoids_itself else None)
        return join(self.access(target), f" {operator} ", total([value, *extra]) if extra else value)

    def assignment(self) -> Text:
        target = self.target()
        if self.chance(0.15):
            values: list[Text] = ["0.0", "0.0", self.number(), self.read(self.target(), target.is_complex)]
            return join(f"{target.name} = ", self.rng.choice(values), self.where(0.15))
        return join(self.store(target), self.where(0.2))

    def known_value(self, level: int | None, depth: int) -> Text:
        """A field is zeroed or copied, and read after other statements, which may or may not change it."""
        known, source, reader = self.target(), self.target(), self.target()
        copies = self.chance(0.4) and source.is_complex <= known.is_complex
        between = self.sequence(level, self.rng.randint(0, 2), depth + 1)
        use = join(f"{reader.name} = ", self.value(reader.is_complex, 1.0, [known]))
        return Node("", [f"{known.name} = {source.name if copies else '0.0'}", *between, use, self.store(known)],
                    separator="\n")

    # ---- Point loops

    def loop_head(self, target: Field) -> list[Text]:
        head: list[Text] = [f"loop over {target.name}"]
        if self.chance(0.08) and not self.is_parallel:
            head.append(optional(self.rng.choice([" sequentially", " backwards"])))
        head.append(self.where(0.3))
        for word in ("starting", "ending"):
            if self.chance(0.12):
                head.append(optional(f" {word} ", vector(tuple(self.rng.randint(0, 3) for _ in self.grid.axes))))
        if self.chance(0.05):
            head.append(optional(" stepping ", vector(tuple(self.rng.randint(1, 3) for _ in self.grid.axes))))
        return head

    def point_statements(self, target: Field) -> list[Text]:
        odds = [30 if self.is_parallel else 6, 2, 2, 1.5, 0.5, 0.3]
        kind = self.rng.choices(["store", "two", "local", "branch", "aside", "repeat"], odds)[0]
        if kind == "two":
            return [self.store(target), self.store(self.target())]
        if kind == "local":
            name = self.fresh("held")
            return [join(f"Var {name} : Real = ", self.value(False)), self.store(self.target()),
                    self.store(target, [f"0.3 * {name}"])]
        if kind == "branch":
            otherwise: Text = optional(block(" else", [self.store(self.target())])) if self.chance(0.6) else ""
            return [join(block(f"if ({self.condition()})", [self.store(target)]), otherwise)]
        if kind == "aside":
            return [join(self.access(target, self.offsets()[0]), " = ", self.value(target.is_complex))]
        if kind == "repeat":
            return [block("repeat 2 times", [self.store(target)])]
        return [self.store(target)]

    def loop(self) -> Text:
        target = self.target()
        return block(join(*self.loop_head(target)), self.point_statements(target))

    def recurrences(self) -> Text:
        """Loops in which each point reads an earlier or a later one of its line, as a line solve has them."""
        target, axis = self.target(), self.rng.choice(self.grid.axes)
        across = " + ".join(f"i{other}" for other in self.grid.axes if other != axis)
        zebra = f" where ({across}) % 2 == {self.rng.randrange(2)}" if across and self.chance(0.5) else self.where(0.3)
        others = [source for source in self.fields if source is not target]
        loops: list[Text] = []
        for _ in range(self.rng.randint(1, 3)):
            step = self.rng.choice([-1, 1])
            neighbour = self.access(target, tuple(step * (other == axis) for other in self.grid.axes))
            order = " backwards" * self.chance(0.9 if step > 0 else 0.1)
            recurrence = f" + 0.2 * {self.coefficient.name} * {neighbour}" * self.chance(0.8)
            value = self.value(target.is_complex, 0.5, None if self.chance(0.2) else others)
            loops.append(block(join(f"loop over {target.name}{order}", zebra),
                               [join(f"{target.name} = ", value, recurrence)]))
        return Node("", loops, separator="\n")

    def boundary_loop(self) -> Text:
        target = self.target()
        walls = [axis for axis in self.grid.axes if not self.grid.periodic[axis]]
        if not walls:
            return self.loop()
        return self.wall_loop(target, self.rng.choice(walls), self.rng.choice([-1, 1]), self.target())

    def wall_loop(self, target: Field, axis: int, side: int, source: Field) -> Text:
        outward = tuple(side * (other == axis) for other in self.grid.axes)
        inner = self.read(source, target.is_complex, tuple(-step for step in outward))
        value = total([join(self.number(), " * ", inner), f"0.2 * {self.positional()}"])
        region = "ghost" if target.has_cells(axis) else "dup"
        # Further layers of ghost cells would read each other.
        thin = tuple(abs(step) * self.further_ghost_layers for step in outward)
        trim = f" {'ending' if side > 0 else 'starting'} {vector(thin)}" * (region == "ghost")
        return block(f"loop over {target.name} only {region} {vector(outward)} on boundary{trim}",
                     [join(f"{target.name} = ", value)])

    # ---- Sums. Each is reported, and then steers later statements.

    def use_sum(self, name: str) -> list[Text]:
        return [f"reportResidual({name})", f"beta = tanh({name})"] if self.chance(0.5) else [f"reportResidual({name})"]

    def reduction(self) -> Text:
        target, name = self.target(), self.rng.choice(SUMS)
        operator = self.rng.choice(["+", "+", "+", "max", "min", "*"])
        value, share = self.value(False), f"{1 / self.grid.nodes(self.grid.finest):.6f}"
        update = {"+": join(f"{name} += {share} * ", value), "*": join(f"{name} *= 1.0 + {share} * tanh", value),
                  }.get(operator, join(f"{name} = {operator}({name}, ", value, ")"))
        body = [update, *(self.point_statements(target) if self.chance(0.4) else [])]
        head = join(*self.loop_head(target), f" with reduction({operator} : {name})")
        return Node("", [f"{name} = 0.5", block(head, body[::self.rng.choice([1, 1, -1])] if len(body) == 2 else body),
                         *self.use_sum(name)], separator="\n")

    def product(self) -> Text:
        name, a, b = self.rng.choice(SUMS), self.target(), self.target()
        nodes = float(self.grid.nodes(self.grid.finest))
        b = b if b.centring == a.centring else a
        dot = f"{self.rng.choice(['dot', 'cdot'])}({self.access(a)}, {self.access(b)})"
        values: list[Text] = [
            f"l2norm({self.access(a)}) / {nodes ** 0.5:.1f}", f"l2norm({a.name}, {b.name}) / {nodes ** 0.5:.1f}",
            f"{self.rng.choice(['Re', 'Im']) if a.is_complex or b.is_complex else ''}({dot}) / {nodes}",
            join(f"sum(atPointsOf({a.name}, {self.coefficient.name} * ", self.value(False), f")) / {nodes}")]
        return Node("", [join(f"{name} = ", self.rng.choice(values)), *self.use_sum(name)], separator="\n")

    # ---- Local solves, on matrices that are diagonally dominant

    def operator(self, is_complex: bool, is_near: bool = False) -> str:
        name = self.fresh("A")
        offsets = [offset for offset in self.offsets() if any(offset)]
        if is_near:
            near = [offset for offset in itertools.product((-1, 0, 1), repeat=len(self.grid.axes))
                    if sum(step != 0 for step in offset) in self.rng.choice([(1,), (1,), (1,), (1, 2)])]
            offsets = self.rng.sample(near, self.rng.randint(len(near) // 2, len(near)))
        scalars, self.scalars = self.scalars, ["alpha", "beta"]
        is_constant = self.chance(0.6)
        entries: list[Text] = [f"{vector(offset)} => " + (self.number(1 / len(offsets)) if is_constant else
                                                          self.weight(1 / len(offsets), is_complex))
                               for offset in offsets]
        self.scalars = scalars
        extras = ["", " + 0.7j" * is_complex] + ([] if is_constant else [
            f" + {self.coefficient.name}", f" + 0.2 * {self.positional()}", " + 0.2 * beta"])
        diagonal = f"{vector(self.grid.centre)} => 2.0{self.rng.choice(extras)}"
        self.declarations.append(block(f"Operator {name} from Stencil", [diagonal, *entries], fixed=1))
        return name

    def equations(self, unknowns: list[Field], points: list[Offset], is_nonlinear: bool) -> list[Text]:
        entries: list[Text] = []
        data = [source for source in self.fields if source not in unknowns] + [self.coefficient]
        for unknown in unknowns:
            operator, source = self.operator(unknown.is_complex, self.is_parallel), self.rng.choice(data)
            couplings = [(self.number(0.5 / len(unknowns)), other) for other in unknowns if other is not unknown]
            for point in points:
                at = f"@{vector(point)}" if any(point) else ""
                left: list[Text] = [f"{operator}{at} * {unknown.name}{at}"]
                left += [f"{weight} * {other.name}{at}" for weight, other in couplings]
                if is_nonlinear:
                    left.append(f"0.1 * {unknown.name}{at} * (1.0 + tanh({unknowns[0].name}{at}))")
                entries.append(join(f"{unknown.name}{at} => ", Node("", left, "", " + ", fixed=1), " == ",
                                    self.read(source, unknown.is_complex, point)))
        return entries

    def local_solve(self, is_coloured: bool = False) -> Text:
        first = self.target()
        alike = [other for other in self.fields if other is not first and other.is_complex == first.is_complex]
        unknowns = [first, *self.rng.sample(alike, min(len(alike), self.rng.choice([0, 0, 0, 1, 1, 2])))]
        odds = [5, 0 if is_coloured else 2, 0.2 if self.is_parallel else 1.5, 1]
        kind = self.rng.choices(["point", "tiles", "sliding", "nonlinear"], odds)[0]
        head: list[Text] = [f"solve locally at {first.name}"]
        points = [self.grid.centre]
        if kind == "tiles":
            unknowns = [unknown for unknown in unknowns if unknown.centring == first.centring]
            shapes = [shape for shape in itertools.product(range(1, 5), repeat=len(self.grid.axes))
                      if len(unknowns) * len(list(itertools.product(*map(range, shape)))) <= 8]
            head.append(f" with tiles {vector(self.rng.choice(shapes))}")
        elif self.chance(0.25) or (self.is_parallel and not is_coloured):
            head.append(optional(" with jacobi"))
        if kind == "sliding":
            corners = list(itertools.product(self.rng.choice([(0, 1), (0, 1), (0, -1)]), repeat=len(self.grid.axes)))
            points += self.rng.sample(corners[1:], self.rng.randint(1, min(len(corners) - 1, 4 - len(unknowns))))
        is_nonlinear = kind == "nonlinear" and not first.is_complex
        if is_nonlinear:
            head.append(optional(self.rng.choice([" with picard", " with newton 1", " with newton 2"])))
        elif len(unknowns) > 1 and kind == "point" and self.chance(0.3):
            head.append(optional(" with decoupled"))
        if kind != "tiles" and self.chance(0.3):
            head.append(optional(" with walls"))
        if self.chance(0.6):
            head.append(optional(" relax ", self.rng.choice(["0.8", "1.15", f"(0.7 + 0.2 * {self.scalars[-1]})"])))
        return block(join(*head), self.equations(unknowns, points, is_nonlinear))

    def jacobi(self) -> Text:
        unknown, source = self.rng.sample(self.fields, 2)
        operator = self.operator(unknown.is_complex)
        return join(f"{unknown.name} += 0.8 * diag_inv({operator}) * (", self.read(source, unknown.is_complex),
                    f" - {operator} * {unknown.name})")

    def coloured(self) -> Text:
        makers = [lambda: self.local_solve(True)] * 3 + [self.loop, self.loop, self.assignment, self.jacobi]
        colours: list[Text] = [colour + "," for colour in self.colouring()]
        body = [self.rng.choice(makers)() for _ in range(self.rng.choice([1, 1, 1, 2]))]
        return block("color with", colours + body, fixed=len(colours))

    # ---- Other levels

    def transfer_operator(self, is_restriction: bool, centring: str) -> str:
        name = self.fresh("R" if is_restriction else "P")
        if self.chance(0.6) or self.grid.coarsening:
            kind = "restriction" if is_restriction else "prolongation"
            rule = "multilinear" if centring != "Node" and not is_restriction and self.chance(0.5) else "linear"
            self.declarations.append(f'Operator {name} from default {kind} on {centring} with "{rule}"')
            return name
        box = list(itertools.product((-1, 0, 1), repeat=len(self.grid.axes)))
        offsets = self.rng.sample(box, self.rng.randint(1, min(len(box), 6)))
        pattern = "2 * i{} + {}" if is_restriction else "(i{} + {}) / 2.0"
        here = vector([f"i{axis}" for axis in self.grid.axes])
        entries: list[Text] = [
            f"{here} from {vector([pattern.format(*step) for step in enumerate(offset)]).replace('+ -', '- ')}"
            f" with {self.number(1 / len(offsets) if is_restriction else 0.5)}" for offset in offsets]
        self.declarations.append(block(f"Operator {name} from Stencil", entries, fixed=1))
        return name

    def transfer(self, is_restriction: bool, source: Field | None = None) -> Text:
        source = source or self.target()
        target = self.rng.choice([other for other in self.fields if other.is_complex >= source.is_complex
                                  and other.centring == source.centring])
        operator = self.transfer_operator(is_restriction, source.centring)
        name = target.name + "@coarser" * is_restriction
        value = f"{operator} * {source.name}" if is_restriction else f"{operator}@coarser * {source.name}@coarser"
        statement = f"{name} {self.rng.choice(['=', '+='])} {self.weight(1.0) if not is_restriction else 1.0} * ({value})"
        if self.chance(0.3):
            return block(join(f"loop over {name}", "" if is_restriction else self.where(0.2)), [statement])
        return statement

    def visit(self, level: int) -> Text:
        """What a cycle does, in the order that makes long pipelines."""
        temporary = self.target()
        others = [source for source in self.fields if source is not temporary]
        steps = [self.smoother(), join(f"{temporary.name} = ", self.value(temporary.is_complex, 1.0, others)),
                 self.transfer(True, temporary), f"{self.target().name}@coarser = 0.0",
                 f"{self.function(level - 1)}@coarser({self.number()})", self.transfer(False), self.smoother()]
        return Node("", [step for step in steps if self.chance(0.9)], separator="\n")

    # ---- Control flow

    def smoother(self) -> Text:
        makers: list[Callable[[], Text]] = [self.coloured, self.coloured, self.jacobi, self.local_solve]
        sweep = self.rng.choice(makers)()
        return block(f"repeat {self.rng.randint(2, 4)} times", [sweep]) if self.chance(0.5) else sweep

    def through_temporary(self) -> Text:
        temporary, target = self.rng.sample(self.fields, 2)
        steps: list[Text] = [
            join(f"{temporary.name} = ", self.value(temporary.is_complex, 1.0, [target, self.coefficient])),
            join(f"{target.name} += ", self.stencil(temporary, target.is_complex, 0.5))]
        return Node("", steps + [f"{temporary.name} = 0.0"] * self.chance(0.3), separator="\n")

    def slot_step(self) -> Text:
        slotted = [target for target in self.fields if target.slots > 1]
        if not slotted:
            return f"apply bc to {self.target().name}"
        target = self.rng.choice(slotted)
        store = join(f"{target.name}<next> = ", self.stencil(Field(target.name, target.is_complex), target.is_complex, 1))
        steps: list[Text] = [block(f"loop over {target.name}", [store]),
                             f"advance {target.name}", f"apply bc to {target.name}"]
        return Node("", [step for step in steps if self.chance(0.8)], separator="\n")

    def control(self, level: int | None, depth: int) -> Text:
        body = self.sequence(level, self.rng.randint(1, 2), depth + 1)
        counter = self.fresh("count")
        kind = self.rng.choice(["repeat", "repeat", "rounds", "if", "until", "break"])
        if kind == "repeat":
            return block(f"repeat {self.rng.choice([0, 1, 2, 2, 3, 5])} times", body)
        if kind == "rounds":
            return block("repeat rounds times", body)
        if kind == "if":
            otherwise = optional(block(" else", self.sequence(level, 1, depth + 1)))
            return join(block(f"if (beta > {self.rng.choice([-0.31347, 0.11231, 0.50173])})", body), otherwise)
        if kind == "until":
            loop = block(f"repeat until {counter} >= rounds", [f"{counter} += 1", *body], fixed=1)
        else:
            body.insert(self.rng.randint(0, len(body)), f"if ({counter} == 1) {{ break }}")
            loop = block(f"repeat 3 times count {counter}", body)
        return join(f"Var {counter} : Int = 0\n", loop)

    def function(self, level: int | None) -> str:
        """Declares a function of one weight, on `level` or on all levels."""
        name = self.fresh("Step")
        scalars, self.scalars = self.scalars, ["alpha", "beta", "weight"]
        body = self.sequence(level, self.rng.randint(1, 3), 1)
        if level:
            body.insert(self.rng.randint(0, len(body)), self.visit(level))
        if self.chance(0.1):
            body.insert(self.rng.randint(0, len(body)), "if (weight < 0.0) { return }")
        self.scalars = scalars
        self.declarations.append(block(f"Function {name}@{'all' if level is None else self.grid.level(level)}(weight : Real)", body))
        return name

    def helper_call(self) -> Text:
        if len(self.helpers) < 2 and self.chance(0.6 if self.helpers else 1):
            self.helpers.append(self.function(None))
        return f"{self.rng.choice(self.helpers)}({self.rng.choice([self.number(), 'beta'])})"

    def sequence(self, level: int | None, count: int, depth: int = 0) -> list[Text]:
        makers: list[tuple[Callable[[], Text], float]] = [
            (self.assignment, 4), (self.loop, 4), (self.smoother, 4), (self.through_temporary, 2.5),
            (self.reduction, 1.2), (self.product, 1.2), (self.boundary_loop, 0.6), (self.recurrences, 1.5),
            (self.slot_step, 1.2),
            (lambda: self.control(level, depth), (0.5 if self.is_parallel else 2) * (depth < 2)), (self.helper_call, 1.5 * (depth == 0)),
            (lambda: self.known_value(level, depth), 2 * (depth < 2)),
            (lambda: self.transfer(self.chance(0.5)), 2 * bool(level))]
        return [make() for make in self.rng.choices(*zip(*makers), k=count)]  # type: ignore[call-overload]
