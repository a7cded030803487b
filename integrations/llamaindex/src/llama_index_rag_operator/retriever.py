"""A retriever that needs no index object and no embedding model."""

import ssl
from collections.abc import Mapping, Sequence
from typing import Literal

from llama_index.core.base.base_retriever import BaseRetriever
from llama_index.core.callbacks import CallbackManager
from llama_index.core.schema import NodeWithScore, QueryBundle
from llama_index.core.vector_stores.types import MetadataFilters

from . import operations
from .client import Client, Json, Steps
from .filters import filter_of


class RagOperatorRetriever(BaseRetriever):
    """Searches any pipeline. `options` holds further fields of `POST /v1/search`, such as `minScore`.

    `score` names the field of a hit that becomes its node's score. The nodes come in the pipeline's order.
    """

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        mode: Literal["hybrid", "vector", "keyword"] = "hybrid",
        similarity_top_k: int = 5,
        filters: MetadataFilters | None = None,
        offset: int | None = None,
        sort: Sequence[str] | None = None,
        boost: Json | Sequence[Json] | None = None,
        operators: bool | None = None,
        options: Mapping[str, object] | None = None,
        score: operations.Score = "similarity",
        timeout: float = 60,
        ssl_context: ssl.SSLContext | None = None,
        callback_manager: CallbackManager | None = None,
    ) -> None:
        if score not in ("similarity", "score"):
            raise ValueError(f"score must be 'similarity' or 'score', not {score!r}")
        super().__init__(callback_manager=callback_manager)
        self._client = Client(url, token, timeout, ssl_context)
        self._score = score
        self._request: Json = {
            "mode": mode,
            "limit": similarity_top_k,
            "filter": filter_of(filters),
            "offset": offset,
            "sort": [sort] if isinstance(sort, str) else sort,
            "boost": boost,
            "operators": operators,
            **(options or {}),
        }

    def search(self, query: str | None = None, **fields: object) -> operations.SearchResult:
        """As `retrieve`, with counts. Keyword arguments are fields of this search, such as `facets`."""
        return self._client.run(self._search(query, fields))

    async def asearch(self, query: str | None = None, **fields: object) -> operations.SearchResult:
        return await self._client.arun(self._search(query, fields))

    def _retrieve(self, query_bundle: QueryBundle) -> list[NodeWithScore]:
        return self.search(query_bundle.query_str).nodes

    async def _aretrieve(self, query_bundle: QueryBundle) -> list[NodeWithScore]:
        return (await self.asearch(query_bundle.query_str)).nodes

    def _search(self, query: str | None, fields: Json) -> Steps[operations.SearchResult]:
        return operations.search({**self._request, **fields, "query": query}, self._score)
