"""Conditions on a whole path that may prune its prefixes, and others that look alike but must not.

The values have NULLs, negative numbers, and totals beyond a bigint; graphs.py says which column has what.
"""
import operator
import random
from typing import Any, Callable

import expressions as ex
from expressions import Variable
from patterns import Expression

FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}
NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "<>"}
BOUNDS: dict[str, tuple[Any, ...]] = {"h": (2**31, 2**62, 2**63 - 1, 2**63, 2**64), "s": (-1, 0, 1, 2, 3),
                                      "": (1, 2, 2, 3, 3, 4, 6, 2.5)}


def over_group(name: str, function: Callable[[list[Any]], Any], v: Variable, operand: Expression) -> Expression:
    return ex.aggregate(name + "({})", ex.over_values(function), [v], operand)


def bounded(rng: random.Random, measure: Expression, bound: Expression, symbol: str = "") -> Expression:
    """Mostly a ceiling, in one of its spellings."""
    symbol = symbol or rng.choice(("<", "<", "<=", "<=", "<=", "=", ">="))
    choice = rng.randrange(12)
    if choice == 0:
        return ex.compare(FLIPPED[symbol], bound, measure)
    if choice == 1:
        return ex.plain("NOT ({})", operator.not_, ex.compare(NEGATED[symbol], measure, bound))
    if choice == 2:
        return ex.plain("({} BETWEEN 1 AND {})", lambda m, b: 1 <= m <= b, measure, bound)
    if choice == 3:
        return ex.compare(symbol, ex.coalesce(measure, rng.choice((0, 9))), bound)
    if choice == 4:
        return ex.either(ex.is_null(measure), ex.compare(symbol, measure, bound))
    if choice == 5:
        factor = rng.choice((2, -1))
        return ex.compare(symbol, ex.plain(f"{{}} * {factor}.0", lambda m: m * factor, measure), bound)
    return ex.compare(symbol, measure, bound)


def random_bound(rng: random.Random, column: str, elements: list[Variable]) -> Expression:
    if elements and rng.random() < 0.1:
        return ex.prop(rng.choice(elements), "w")
    return ex.constant(rng.choice(BOUNDS.get(column, BOUNDS[""])))


def summand(rng: random.Random, v: Variable, column: str) -> Expression:
    value, choice = ex.prop(v, column), rng.randrange(10)
    if choice == 0:
        return ex.plain("{} - 1", lambda n: n - 1, value)
    return ex.plain("abs({})", abs, value) if choice == 1 else value


def group_ceiling(rng: random.Random, v: Variable, elements: list[Variable]) -> Expression:
    column = rng.choice("wczsssfnhh" if v.kind == "edge" else "w")
    value, bound = summand(rng, v, column), random_bound(rng, column, elements)
    least, most = over_group("MIN", min, v, value), over_group("MAX", max, v, value)
    choice = rng.randrange(14)
    if choice < 2:
        counted = ex.aggregate("COUNT({})", lambda xs: len(xs) - xs.count(None), [v], rng.choice((ex.read(v), value)))
        return bounded(rng, counted, random_bound(rng, "", elements))
    if choice < 4:
        return bounded(rng, least, bound, rng.choice((">", ">=", ">=", "<=")))
    if choice == 4:
        return bounded(rng, most, bound)
    if choice == 5:
        return bounded(rng, ex.plain("({} - {})", operator.sub, most, least), bound)
    if choice < 8:
        test = ex.compare(rng.choice(("<=", ">=", "<>")), value, bound)
        whole = over_group("bool_and", all, v, test) if rng.random() < 0.7 else over_group("bool_or", any, v, test)
        return rng.choice((whole, whole, ex.plain("NOT {}", operator.not_, whole),
                           ex.plain("({} IS NOT FALSE)", lambda b: b is not False, whole, strict=False)))
    if choice == 8:
        kept = ex.apply(f"SUM({{}}) FILTER (WHERE {v.name}.w > 1)", lambda n, w: n if w > 1 else None, value, ex.prop(v, "w"))
        return bounded(rng, ex.aggregate("{}", ex.over_values(sum), [v], kept), bound)
    return bounded(rng, over_group("SUM", sum, v, value), bound)


def ceiling(rng: random.Random, view: ex.View, measures: list[Expression]) -> list[Expression]:
    """One on a group or a path in view, or on one of these measures; or none, if there is nothing to bound."""
    groups = [v for v in view.groups if v.kind != "subpath"]
    measures = measures + [ex.path_length(v) for v in view.elements("path", "subpath")]
    if groups and (not measures or rng.random() < 0.7):
        return [group_ceiling(rng, rng.choice(groups), view.elements())]
    return [bounded(rng, rng.choice(measures), random_bound(rng, "", view.elements()))] if measures else []
