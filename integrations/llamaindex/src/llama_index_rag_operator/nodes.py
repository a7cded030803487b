"""A node as a pipeline's row, and back."""

import json
from typing import TypedDict, cast

from llama_index.core.schema import BaseNode, MetadataMode, TextNode
from llama_index.core.vector_stores.utils import metadata_dict_to_node, node_to_metadata_dict

from .client import Json

TEXT, REF_DOC_ID, NODE = "text", "ref_doc_id", "_node"


class Row(TypedDict, total=False):
    """A hit, or a document, which has only `id`, `table` and `columns`."""

    id: str
    table: str
    title: str
    url: str
    columns: Json
    score: float
    similarity: float
    text: str
    metadata: Json


def row_of(node: BaseNode, key: str) -> Json:
    """Metadata becomes columns, for templates and filters. The node itself is kept whole beside them."""
    dumped = node_to_metadata_dict(node, remove_text=True)
    # Names with two underscores, such as __deleted, are instructions to the pipeline.
    columns = {name: dumped[name] for name in node.metadata if _is_column(name, dumped[name])}
    return {
        **columns,
        key: node.node_id,
        TEXT: node.get_content(MetadataMode.NONE),
        REF_DOC_ID: node.ref_doc_id,
        NODE: {name: dumped[name] for name in ("_node_type", "_node_content")},
    }


def node_of(row: Row) -> BaseNode:
    """A hit's title and URL join the node's metadata, unless that already has those names."""
    node = _bare_node_of(row)
    for name, label in (("title", row.get("title")), ("url", row.get("url"))):
        if label is not None and node.metadata.get(name) is None:
            node.metadata[name] = label
    return node


def _bare_node_of(row: Row) -> BaseNode:
    """A row that LlamaIndex did not write becomes a node of its chunk's text."""
    columns = row["columns"]
    if isinstance(columns.get(NODE), dict):
        return metadata_dict_to_node(cast(Json, columns[NODE]), str(columns.get(TEXT, "")))
    return TextNode(
        id_=f"{row['table']}/{row['id']}" if "table" in row else row["id"],
        text=row.get("text", str(columns.get(TEXT, ""))),
        metadata=row.get("metadata", columns),
    )


def _is_column(name: str, value: object) -> bool:
    try:
        json.dumps(value, allow_nan=False)
    except ValueError:
        return False
    return not name.startswith("__")
