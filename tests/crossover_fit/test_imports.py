"""No module of the package is in a circle of imports, not even through an import inside a function."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[2]


def imported(node, package):
    """The dotted names that `node` imports when it runs, which leaves out those for type checkers."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        source = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{source}.{alias.name}" for alias in node.names)
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from imported(child, package)


def test_the_modules_can_be_put_in_an_order_of_imports():
    names = {}
    for path in (ROOT / "crossover_fit").rglob("*.py"):
        package = ".".join(path.parent.relative_to(ROOT).parts)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        names[f"{package}.{path.stem}".removesuffix(".__init__")] = set(imported(tree, package))
    graph = {
        module: {name if name in names else name.rpartition(".")[0] for name in used} & names.keys()
        for module, used in names.items()
    }
    assert "crossover_fit.chains.autocorrelation" in graph["crossover_fit.chains.chain"]
    TopologicalSorter(graph).prepare()  # which raises CycleError, and names the circle
