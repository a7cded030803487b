"""What the vector store and the retriever do, as calls to the API."""

import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict, cast

from llama_index.core.schema import BaseNode, NodeWithScore

from .client import Call, Json, PartialResultWarning, RagOperatorError, Steps
from .nodes import Row, node_of, row_of

BATCH_ROWS = 500
BATCH_BYTES = 4 * 2**20
IDS_IN_A_URL = 50

Score = Literal["similarity", "score"]


class Answer(TypedDict, total=False):
    hits: list[Row]
    warnings: list[str]
    facets: dict[str, list[Json]]
    counted: Json
    documents: list[Row]
    next: str
    results: list[dict[str, str]]
    key: list[str]


def _call(call: Call) -> Steps[Answer]:
    return cast(Answer, (yield call))


def key_column() -> Steps[str]:
    key = (yield from _call(Call("/v1/status")))["key"]
    if len(key) != 1:
        raise RagOperatorError(f"a node has one id, but spec.document.key is {key}")
    return key[0]


@dataclass(frozen=True)
class SearchResult:
    """`facets` and `counted` are as in the API's response."""

    nodes: list[NodeWithScore]
    facets: dict[str, list[Json]]
    counted: Json | None


def search(request: Json, score: Score = "similarity") -> Steps[SearchResult]:
    """A hit with no similarity, as in keyword mode, has its own score."""
    given = {name: value for name, value in request.items() if value is not None}
    answer = yield from _call(Call("/v1/search", {**given, "columns": True}))
    for warning in answer.get("warnings", []):
        warnings.warn(warning, PartialResultWarning, stacklevel=2)
    nodes = [NodeWithScore(node=node_of(hit), score=hit.get(score, hit["score"])) for hit in answer["hits"]]
    return SearchResult(nodes, answer.get("facets", {}), answer.get("counted"))


def add(nodes: Sequence[BaseNode], wait: int) -> Steps[list[str]]:
    key = yield from key_column()
    yield from _write("put", [row_of(node, key) for node in nodes], wait)
    return [node.node_id for node in nodes]


def find(ids: list[str] | None, where: Json) -> Steps[list[Row]]:
    """The documents that have one of the ids, if those are given, and that pass the filter."""
    if ids is not None and not where:
        found: list[Row] = []
        for start in range(0, len(ids), IDS_IN_A_URL):
            found += yield from _pages({"id": ids[start : start + IDS_IN_A_URL]})
        return found
    wanted = set(ids or [])
    rows = yield from _pages({"filter": json.dumps(where), "limit": BATCH_ROWS})
    return [row for row in rows if ids is None or row["id"] in wanted]


def _pages(query: dict[str, str | int | list[str]]) -> Steps[list[Row]]:
    """A page ends at a size in bytes too, so only a missing `next` marks the last."""
    found: list[Row] = []
    while True:
        answer = yield from _call(Call("/v1/documents", query=query))
        found += answer["documents"]
        if "next" not in answer:
            return found
        query = {**query, "after": answer["next"]}


def get(ids: list[str] | None, where: Json) -> Steps[list[BaseNode]]:
    nodes = [node_of(row) for row in (yield from find(ids, where))]
    order = {node_id: place for place, node_id in enumerate(ids or [])}
    return sorted(nodes, key=lambda node: order.get(node.node_id, 0))


def delete(ids: list[str] | None, where: Json, wait: int) -> Steps[None]:
    if ids is not None and not where:
        yield from _write("delete", ids, wait)
        return
    rows = yield from find(ids, where)
    for table in {row.get("table", "") for row in rows}:
        yield from _write("delete", [row["id"] for row in rows if row.get("table", "") == table], wait, table)


def _write(kind: str, entries: Sequence[object], wait: int, table: str = "") -> Steps[None]:
    for batch in _batches(entries):
        results = (yield from _call(Call("/v1/documents", {kind: batch, "wait": wait, "table": table})))[
            "results"
        ]
        for result in results:
            if result["status"] == "rejected":
                raise RagOperatorError(f"the node {result['id']} was rejected: {result['error']}", 422)
        if wait and any(result["status"] == "queued" for result in results):
            message = f"the writes are safe, but not yet searchable after {wait} seconds"
            warnings.warn(message, PartialResultWarning, stacklevel=2)


def _batches(entries: Sequence[object]) -> Iterator[list[object]]:
    batch: list[object] = []
    total = 0
    for entry in entries:
        size = len(json.dumps(entry))
        if batch and (len(batch) == BATCH_ROWS or total + size > BATCH_BYTES):
            yield batch
            batch, total = [], 0
        batch.append(entry)
        total += size
    if batch:
        yield batch
