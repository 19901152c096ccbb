"""Recompiling a function so that its calls, operators and accesses go through `hooks`.

    f(x) + a.b[i]       becomes      hooks.add(hooks.call(f)(x), hooks.on(hooks.on(a).b)[i])

Lines keep their numbers. The hooks reach the new code as a free variable, so that no module changes
and each run has its own.
"""

from __future__ import annotations

import ast
import pickle
from collections.abc import Sequence
from types import CodeType
from typing import Any, NamedTuple, TypeVar

from sobit.execution.unchanged import source
from sobit.execution.unchanged.literals import Literal, default_literals, literal_of, named_literals

HOOKS, LITERALS = "__sobit__", "__sobit_literals__"

Node = TypeVar("Node", bound=ast.AST)

_NAMES: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
    ast.MatMult: "matmul",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
    ast.USub: "neg",
    ast.UAdd: "pos",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.GtE: "ge",
    ast.Gt: "gt",
}
_NOT_RUN_AS_CODE = ("annotation", "returns", "pattern", "type_params")
OF_FORM = ("dtype", "__class__")  # attributes that a backend's array cannot answer for itself


class Rewritten(NamedTuple):
    """New code, with its operators and literals; and by name, its defaults' and its module's."""

    code: CodeType
    operators: set[str]
    literals: Sequence[Literal]
    defaults: dict[str, Literal]
    constants: dict[str, Literal]


_done: dict[tuple[CodeType, str, bool], Rewritten | None] = {}
_MOST_KEPT = 10_000


def rewritten(code: CodeType, namespace: dict[str, Any], decimal: bool) -> Rewritten | None:
    """Return the rewritten form of a function's code, or None if its text is not to be had.

    With `decimal`, 1/3 is a division to be measured. Otherwise it is one literal.
    """
    key = code, code.co_filename, decimal
    if key not in _done:
        if len(_done) > _MOST_KEPT:
            _done.clear()
        _done[key] = _rewrite(code, namespace, decimal)
    return _done[key]


def is_rewritten(code: CodeType) -> bool:
    """Say whether some code calls the hooks, as rewritten or as instrumented."""
    return HOOKS in code.co_freevars or code.co_names[-1:] == (HOOKS,)


def _rewrite(code: CodeType, namespace: dict[str, Any], decimal: bool) -> Rewritten | None:
    try:
        found = source.find(code, namespace)
        if found is None:
            return None
        node, text = found
        rewriter = _Rewriter(text.lines, decimal)
        own = pickle.loads(pickle.dumps(node))  # a deep copy, made several times as fast
        changed = ast.fix_missing_locations(rewriter.visit(own))
    except RecursionError:  # an expression of many hundred terms
        return None
    return Rewritten(
        source.compiled_like(changed, code, (HOOKS, LITERALS)),
        {n.attr[3:] for n in ast.walk(changed) if isinstance(n, ast.Attribute) and _is_operator(n)},
        rewriter.literals,
        default_literals(node, text),
        named_literals(text),
    )


def _is_operator(node: ast.Attribute) -> bool:
    return getattr(node.value, "id", None) == HOOKS and node.attr.startswith("op_")


def _hook(name: str, origin: ast.AST, *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(ast.Name(HOOKS, ast.Load()), name, ast.Load())
    # Python puts a method's call on the line where the method's name ends, so that is the first
    ast.copy_location(function, origin)
    function.end_lineno, function.end_col_offset = function.lineno, function.col_offset
    return ast.copy_location(ast.Call(function, list(arguments), []), origin)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, lines: Sequence[str], decimal: bool) -> None:
        self._lines, self._decimal = lines, decimal
        self.literals: list[Literal] = []

    def generic_visit(self, node: Node) -> Node:
        aside = {name: vars(node).pop(name) for name in _NOT_RUN_AS_CODE if name in vars(node)}
        super().generic_visit(node)
        vars(node).update(aside)
        return node

    def _literal(self, node: ast.expr) -> ast.expr | None:
        """Return a look-up of the literal that `node` is, which gives it an identity of its own."""
        literal = literal_of(node, self._lines)
        if literal is None or (self._decimal and isinstance(node, ast.BinOp)):
            return None
        self.literals.append(literal)
        number = ast.Constant(len(self.literals) - 1)
        return ast.copy_location(
            ast.Subscript(ast.Name(LITERALS, ast.Load()), number, ast.Load()), node
        )

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return self._literal(node) or node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        return self._literal(node) or _hook(
            f"op_{_NAMES[type(node.op)]}", node, self.visit(node.left), self.visit(node.right)
        )

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if type(node.op) not in _NAMES:
            return self.generic_visit(node)
        if isinstance(node.operand, ast.Constant):
            return self._literal(node) or node
        return self._literal(node) or _hook(
            f"op_{_NAMES[type(node.op)]}", node, self.visit(node.operand)
        )

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if len(node.ops) == 1 and type(node.ops[0]) in _NAMES:
            return _hook(f"op_{_NAMES[type(node.ops[0])]}", node, node.left, node.comparators[0])
        if not all(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
            node.left, *node.comparators = (
                _hook("seen", part, part) for part in (node.left, *node.comparators)
            )
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        target, value = node.target, self.visit(node.value)
        if isinstance(target, ast.Name):
            old = ast.copy_location(ast.Name(target.id, ast.Load()), target)
            new = _hook(f"op_i{_NAMES[type(node.op)]}", node, old, value)
            return ast.copy_location(ast.Assign([target], new), node)
        self.generic_visit(target)
        target.value, node.value = _hook("updating", target, target.value), value
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.func = _hook("call", node.func, node.func)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        if node.attr in OF_FORM and isinstance(node.ctx, ast.Load):
            return _hook("attribute", node, node.value, ast.Constant(node.attr))
        node.value = _hook("on", node, node.value)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        node.value = _hook("into" if isinstance(node.ctx, ast.Store) else "on", node, node.value)
        return node

    def visit_withitem(self, node: ast.withitem) -> ast.AST:
        self.generic_visit(node)
        node.context_expr = _hook("within", node.context_expr, node.context_expr)
        return node

    def visit_AsyncWith(self, node: ast.AsyncWith) -> ast.AST:
        return node

    # The ways in which Python iterates

    def visit_For(self, node: ast.For | ast.comprehension) -> ast.AST:
        self.generic_visit(node)
        node.iter = _hook("each", node.iter, node.iter)
        return node

    visit_comprehension = visit_For

    def visit_YieldFrom(self, node: ast.YieldFrom | ast.Starred) -> ast.expr:
        self.generic_visit(node)
        if not isinstance(getattr(node, "ctx", None), ast.Store):
            node.value = _hook("each", node, node.value)
        return node

    visit_Starred = visit_YieldFrom

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        self.generic_visit(node)
        unpacks = all(isinstance(target, ast.Tuple | ast.List) for target in node.targets)
        if unpacks and not isinstance(node.value, ast.Tuple):
            node.value = _hook("each", node.value, node.value)
        return node
