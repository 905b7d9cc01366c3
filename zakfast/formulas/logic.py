"""The precedence of & and |. People mean them to bind less tightly than comparisons, unlike Python."""

import ast
from functools import reduce
from typing import TypeGuard


def _is_logic(node: ast.AST) -> TypeGuard[ast.BinOp]:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)


def _is_condition(node: ast.AST) -> bool:
    """Whether `node` is a comparison, or joins only comparisons."""
    if isinstance(node, ast.BinOp):
        return _is_condition(node.left) and _is_condition(node.right)
    return isinstance(node, ast.Compare)


def _has_condition_as_factor(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp):
        return _has_condition_as_factor(node.left) or _has_condition_as_factor(node.right)
    return _has_condition_as_factor(node.operand) if isinstance(node, ast.UnaryOp) else isinstance(node, ast.Compare)


def splits_comparisons(tree: ast.AST) -> bool:
    """Whether Python has joined the sides of two comparisons, as it joins 1 & t in t > 1 & t < 3."""
    comparisons = [node for node in ast.walk(tree) if isinstance(node, ast.Compare)]
    sides = [side for node in comparisons for side in (node.left, *node.comparators)]
    return any(_is_logic(side) and not _is_condition(side) for side in sides)


class _AsOperators(ast.NodeTransformer):
    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        operator = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        return reduce(lambda left, right: ast.BinOp(left, operator, right), map(self.visit, node.values))


def with_logic_last(text: str) -> str:
    """The formula `text`, with the brackets that make & and | join whole comparisons."""
    in_words = text.replace("&", " and ").replace("|", " or ")
    return ast.unparse(_AsOperators().visit(ast.parse(in_words, mode="eval")))


def swallowed_arithmetic(tree: ast.AST) -> ast.AST | None:
    """An operand of & or | without brackets whose size is lost, such as 5*(t > 1) in 5*(t > 1) & (t < 3)."""
    for node in filter(_is_logic, ast.walk(tree)):
        for operand, is_bare in (
            (node.left, node.left.col_offset == node.col_offset),
            (node.right, node.right.end_col_offset == node.end_col_offset),
        ):
            if is_bare and not _is_logic(operand) and _has_condition_as_factor(operand) and not _is_condition(operand):
                return operand
    return None
