"""Loads the rows of the working folder, and answers each line of standard input with a line of its own."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lancedb
import numpy as np
import pyarrow as pa
from lancedb.index import FTS, IvfHnswSq

rows = json.loads(Path("rows.json").read_text())
numbers = np.fromfile("vectors", dtype=np.float32)
vectors = pa.FixedSizeListArray.from_arrays(pa.array(numbers), len(numbers) // len(rows))
table = lancedb.connect("store").create_table("items", pa.Table.from_pylist(rows).append_column("vector", vectors))
table.create_index("vector", config=IvfHnswSq(distance_type="cosine"))
table.create_index("text", config=FTS())


def search(question: dict[str, object]) -> list[dict[str, str]]:
    query = table.search(query_type="hybrid").vector(question["vector"]).text(question["text"])
    hits = query.distance_type("cosine").select(["id", "text"]).limit(10).to_list()
    return [{"id": hit["id"], "text": hit["text"]} for hit in hits]


for line in sys.stdin:
    job = json.loads(line)
    with ThreadPoolExecutor(job["clients"]) as pool:
        ask_each = map if job["clients"] == 1 else pool.map
        start = time.perf_counter()
        answers = list(ask_each(search, job["questions"]))
        ms = (time.perf_counter() - start) * 1000
    print(json.dumps({"answers": answers, "ms": ms}), flush=True)
