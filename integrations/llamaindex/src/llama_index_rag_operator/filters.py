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
    FilterOperator.CONTAINS: "contains",
    FilterOperator.TEXT_MATCH: "contains",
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
        return {key: {"in": [None, ""]}}
    if operator in (FilterOperator.ANY, FilterOperator.ALL):
        every = operator == FilterOperator.ALL
        if not values:
            return {} if every else {key: {"in": []}}
        return {"$and" if every else "$or": [{key: {"contains": one}} for one in values]}
    if operator not in COMPARISONS:
        raise ValueError(f"a pipeline cannot filter with {operator.name}")
    return {
        key: {COMPARISONS[operator]: values if operator in (FilterOperator.IN, FilterOperator.NIN) else value}
    }
