"""The manual lists every code that a remark can have. The codes are found from the source's calls."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]


def codes_in(sources):
    """Each text that is passed to `Remark` or to a function as its `code`, or is that argument's default."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    places, constants, passed = {"Remark": 0}, {}, []
    for node in nodes:
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant):
            constants[ast.unparse(node.targets[0])] = node.value
        elif isinstance(node, ast.FunctionDef):
            names = [one.arg for one in node.args.args if one.arg != "self"]
            if "code" in names:
                places[node.name] = names.index("code")
    defaults = {
        node.name: default
        for node in nodes
        if isinstance(node, ast.FunctionDef)
        for one, default in zip(node.args.args[::-1], node.args.defaults[::-1], strict=False)
        if one.arg == "code"
    }
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        name = ast.unparse(call.func).split("remarks.")[-1]
        if name in places and all(keyword.arg for keyword in call.keywords):  # ** copies a saved remark
            given = [*call.args[places[name] :], *(one.value for one in call.keywords if one.arg == "code")]
            passed.append(given[0] if given else defaults[name])
    return {code for argument in passed for code in texts_of(argument, constants)}


def texts_of(argument, constants):
    match argument:
        case ast.Constant(str(text)):
            return [text]
        case ast.IfExp(_, first, second):
            return texts_of(first, constants) + texts_of(second, constants)
        case ast.Name("code"):  # handed on by a function whose own calls are read
            return []
        case ast.Name(name) if name in constants:
            return texts_of(constants[name], constants)
    raise AssertionError(f"write the code {ast.unparse(argument)} as a literal or a constant")


def test_codes_are_found_however_they_are_passed():
    source = """
NAMED = "constant"
def note(text, code="default"): return Remark(code, NOTE, text)
def left_out(rows, code): return note("text", code)
note("text"), note("text", code="keyword"), left_out(3, NAMED), Remark("one" if odd else "other", NOTE, "")
"""
    assert codes_in([source]) == {"default", "keyword", "constant", "one", "other"}


def test_the_manual_lists_every_code():
    found = codes_in(path.read_text(encoding="utf-8") for path in (ROOT / "crossover_fit").rglob("*.py"))
    assert {"history", "unnumbered", "beyond range", "beyond the laws", "rejected updates"} <= found
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    missing = sorted(code for code in found if f"`{code}`" not in page)
    assert not missing, ", ".join(missing)
