"""LlamaIndex's vector store interface."""

import ssl
import warnings
from collections.abc import Sequence

from llama_index.core.schema import BaseNode
from llama_index.core.vector_stores.types import (
    BasePydanticVectorStore,
    MetadataFilters,
    VectorStoreQuery,
    VectorStoreQueryMode,
    VectorStoreQueryResult,
)
from pydantic import PrivateAttr

from . import operations
from .client import Client, Json, Steps
from .embedding import PLACEHOLDER
from .filters import all_of, filter_of
from .nodes import REF_DOC_ID

MODES = {
    VectorStoreQueryMode.DEFAULT: "vector",
    VectorStoreQueryMode.HYBRID: "hybrid",
    VectorStoreQueryMode.SEMANTIC_HYBRID: "hybrid",
    VectorStoreQueryMode.SPARSE: "keyword",
    VectorStoreQueryMode.TEXT_SEARCH: "keyword",
}


class RagOperatorVectorStore(BasePydanticVectorStore):
    """A pipeline as a vector store. A write waits up to `wait` seconds to be searchable."""

    stores_text: bool = True
    is_embedding_query: bool = False
    _client: Client = PrivateAttr()
    _wait: int = PrivateAttr()

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        wait: int = 60,
        timeout: float = 60,
        ssl_context: ssl.SSLContext | None = None,
    ) -> None:
        super().__init__(stores_text=True)
        self._client = Client(url, token, timeout + wait, ssl_context)
        self._wait = wait

    @classmethod
    def class_name(cls) -> str:
        return "RagOperatorVectorStore"

    @property
    def client(self) -> Client:
        return self._client

    def add(self, nodes: Sequence[BaseNode], **kwargs: object) -> list[str]:
        return self._client.run(self._add(nodes))

    async def async_add(self, nodes: Sequence[BaseNode], **kwargs: object) -> list[str]:
        return await self._client.arun(self._add(nodes))

    def delete(self, ref_doc_id: str, **delete_kwargs: object) -> None:
        self._client.run(operations.delete(None, {REF_DOC_ID: ref_doc_id}, self._wait))

    async def adelete(self, ref_doc_id: str, **delete_kwargs: object) -> None:
        await self._client.arun(operations.delete(None, {REF_DOC_ID: ref_doc_id}, self._wait))

    def delete_nodes(
        self,
        node_ids: list[str] | None = None,
        filters: MetadataFilters | None = None,
        **delete_kwargs: object,
    ) -> None:
        self._client.run(self._delete_nodes(node_ids, filter_of(filters)))

    async def adelete_nodes(
        self,
        node_ids: list[str] | None = None,
        filters: MetadataFilters | None = None,
        **delete_kwargs: object,
    ) -> None:
        await self._client.arun(self._delete_nodes(node_ids, filter_of(filters)))

    def clear(self) -> None:
        self._client.run(operations.delete(None, {}, self._wait))

    async def aclear(self) -> None:
        await self._client.arun(operations.delete(None, {}, self._wait))

    def get_nodes(
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None
    ) -> list[BaseNode]:
        return self._client.run(operations.get(node_ids, filter_of(filters)))

    async def aget_nodes(
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None
    ) -> list[BaseNode]:
        return await self._client.arun(operations.get(node_ids, filter_of(filters)))

    def query(self, query: VectorStoreQuery, **kwargs: object) -> VectorStoreQueryResult:
        """Keyword arguments are further fields of `POST /v1/search`."""
        return self._client.run(_query(query, kwargs))

    async def aquery(self, query: VectorStoreQuery, **kwargs: object) -> VectorStoreQueryResult:
        return await self._client.arun(_query(query, kwargs))

    def _add(self, nodes: Sequence[BaseNode]) -> Steps[list[str]]:
        if any(node.embedding not in (None, PLACEHOLDER) for node in nodes):
            message = (
                "the pipeline embeds, so these vectors are not used; pass embed_model=PipelineEmbedding()"
            )
            warnings.warn(message, stacklevel=3)
        return operations.add(nodes, self._wait)

    def _delete_nodes(self, node_ids: list[str] | None, where: Json) -> Steps[None]:
        # With neither, nothing is deleted: that is what clear is for.
        return operations.delete(node_ids if where else node_ids or [], where, self._wait)


def _query(query: VectorStoreQuery, options: Json) -> Steps[VectorStoreQueryResult]:
    if query.mode not in MODES:
        raise ValueError(f"a pipeline has no mode {query.mode.value}; use default, hybrid or text_search")
    mode = MODES[query.mode]
    where = all_of(
        filter_of(query.filters),
        {REF_DOC_ID: {"in": query.doc_ids}} if query.doc_ids else {},
        {(yield from operations.key_column()): {"in": query.node_ids}} if query.node_ids else {},
    )
    limit = {"hybrid": query.hybrid_top_k, "keyword": query.sparse_top_k}.get(mode) or query.similarity_top_k
    request: Json = {
        "query": query.query_str or None,
        # A vector that comes with a text is likely another model's.
        "vector": None if query.query_str else query.query_embedding,
        "mode": mode,
        "limit": limit,
        "filter": where,
        "vectorWeight": query.alpha,
    }
    hits = (yield from operations.search({**request, **options})).nodes
    return VectorStoreQueryResult(
        nodes=[hit.node for hit in hits],
        similarities=[hit.get_score() for hit in hits],
        ids=[hit.node_id for hit in hits],
    )
