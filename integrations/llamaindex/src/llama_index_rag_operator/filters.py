"""`MetadataFilters` in the API's spelling."""

from llama_index.core.vector_stores.types import (
    FilterCondition,
    FilterOperator,
    MetadataFilter,
    MetadataFilters,
)

from .client import Json

COMPARISONS = {
    FilterOperator.EQ: "eq",
    FilterOperator.NE: "ne",
    FilterOperator.GT: "gt",
    FilterOperator.GTE: "gte",
    FilterOperator.LT: "lt",
    FilterOperator.LTE: "lte",
    FilterOperator.IN: "in",
    FilterOperator.NIN: "nin",
    FilterOperator.ANY: "in",
    FilterOperator.CONTAINS: "contains",
    FilterOperator.TEXT_MATCH: "contains",
    FilterOperator.TEXT_MATCH_INSENSITIVE: "icontains",
}


def filter_of(filters: MetadataFilters | None) -> Json:
    """Empty if it tests nothing."""
    if filters is None or not filters.filters:
        return {}
    parts = [
        filter_of(part) if isinstance(part, MetadataFilters) else _test(part) for part in filters.filters
    ]
    if filters.condition == FilterCondition.NOT:
        return {"$not": {"$or": parts}}
    return {"$or" if filters.condition == FilterCondition.OR else "$and": parts}


def all_of(*filters: Json) -> Json:
    parts = [part for part in filters if part]
    return {"$and": parts} if len(parts) > 1 else next(iter(parts), {})


def _test(test: MetadataFilter) -> Json:
    key, value, operator = test.key, test.value, test.operator
    values = value if isinstance(value, list) else [value]
    if operator == FilterOperator.IS_EMPTY:
        return _is_empty(key)
    if operator == FilterOperator.ALL:
        return {"$and": [{key: {"eq": one}} for one in values]} if values else {}
    if operator not in COMPARISONS:
        raise ValueError(f"a pipeline cannot filter with {operator.name}")
    comparison = COMPARISONS[operator]
    return {key: {comparison: values if comparison in ("in", "nin") else value}}


def _is_empty(key: str) -> Json:
    # "" also matches a list that has it beside another text, a number or a boolean.
    others = [{key: {"gt": ""}}, {key: {"gt": "-Infinity"}}, {key: {"in": [True, False]}}]
    return {key: {"in": [None, ""]}, "$not": {"$or": others}}
