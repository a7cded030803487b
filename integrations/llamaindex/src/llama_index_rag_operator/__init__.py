"""LlamaIndex over a rag-operator pipeline, which does the embedding."""

from .client import PartialResultWarning, RagOperatorError
from .embedding import PipelineEmbedding
from .operations import SearchResult
from .retriever import RagOperatorRetriever
from .vector_store import RagOperatorVectorStore

__all__ = [
    "PartialResultWarning",
    "PipelineEmbedding",
    "RagOperatorError",
    "RagOperatorRetriever",
    "RagOperatorVectorStore",
    "SearchResult",
]
