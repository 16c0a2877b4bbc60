"""Program text as a tree whose lists can lose items, so that a failing program can be shrunk blindly."""
from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass


@dataclass(eq=False)
class Node:
    """`head`, the items joined by `separator`, then `tail`. The first `fixed` items are never removed."""

    head: str
    items: list[Node | str]
    tail: str = ""
    separator: str = ""
    least: int = 0
    fixed: int = 0

    def __str__(self) -> str:
        body = self.separator.join(map(str, self.items))
        if self.separator == "\n" and self.head:
            body = "".join(f"\n  {line}" for line in body.splitlines()) + "\n"
        return self.head + body + self.tail


Text = Node | str


def join(*parts: Text) -> Node:
    return Node("", list(parts), fixed=len(parts))


def optional(*parts: Text) -> Node:
    return Node("", [join(*parts)])


def total(terms: list[Text]) -> Node:
    return Node("(", terms, ")", " + ", least=1)


def block(head: Text, statements: list[Text], fixed: int = 0) -> Node:
    return join(head, Node(" {", statements, "}", "\n", fixed=fixed))


def nodes(root: Node) -> Iterator[Node]:
    """Outer nodes first. Follows the changes that the caller makes on the way."""
    pending = [root]
    for node in pending:
        yield node
        pending += [item for item in node.items if isinstance(item, Node)]


def smaller_lists(node: Node, index: int) -> Iterator[list[Text]]:
    """The node's items without the one at `index`, and with that block's statements in its place."""
    before, item, after = node.items[:index], node.items[index], node.items[index + 1:]
    if len(node.items) > node.least:
        yield before + after
    if isinstance(item, Node) and item.items and str(item).startswith(("repeat", "if", "color")):
        inner = item.items[-1]
        if isinstance(inner, Node) and inner.separator == "\n":
            yield before + inner.items[inner.fixed:] + after


def shrink(root: Node, still_fails: Callable[[], bool]) -> None:
    """Removes from the tree, in place, whatever the failure does not need."""
    size = 0
    while size != (size := len(str(root))):
        for node in nodes(root):
            for index in reversed(range(node.fixed, len(node.items))):
                original = node.items
                for node.items in list(smaller_lists(node, index)):
                    if still_fails():
                        break
                else:
                    node.items = original
