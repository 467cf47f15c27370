"""Rules for the source that the linters do not hold."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

import grimp

from tests.support import ROOT

TREES = {
    path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8"))
    for path in (ROOT / "ledscope").rglob("*.py")
}


def test_no_import_runs_in_a_circle():
    """Imports inside functions count, and so do those made only for types."""
    graph = grimp.build_graph("ledscope", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)


def test_each_class_name_has_one_meaning():
    homes = defaultdict(list)
    for path, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(str(path))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def _is_truth(node):
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()) | ast.Call(func=ast.Name(id="bool")):
            return True
        case ast.BoolOp(values=values):
            return any(map(_is_truth, values))
    return False


def _is_text_or_list(node):
    match node:
        case ast.Constant(value=str() | bytes()) | ast.JoinedStr() | ast.List():
            return True
    return False


def _multiplications_by_truth(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            sides = node.left, node.right
            if any(map(_is_text_or_list, sides)) and any(map(_is_truth, sides)):
                yield node.lineno


def test_no_text_or_list_is_multiplied_by_a_truth_value():
    """`"s" if plural else ""` says what `"s" * plural` only hints at."""
    found = [f"{path}:{n}" for path, tree in TREES.items() for n in _multiplications_by_truth(tree)]
    assert found == []


def test_each_way_to_multiply_by_a_truth_value_is_noticed():
    source = '"s" * (n > 1)\nf"{n}" * bool(n)\n(not n) * [1]\n"s" * (n and not m)\n"-" * n'
    assert sorted(_multiplications_by_truth(ast.parse(source))) == [1, 2, 3, 4]
