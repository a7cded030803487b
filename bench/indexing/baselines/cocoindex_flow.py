"""Loads the rows of job.json with CocoIndex, and prints the seconds that it took."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import aiohttp
import cocoindex as coco
import msgspec
import numpy as np
from cocoindex.connectorkits.target import ManagedBy
from cocoindex.connectors import surrealdb
from numpy.typing import NDArray

BATCH = 64
JOB = json.loads(Path("job.json").read_text())
STORE = coco.ContextKey[surrealdb.ConnectionFactory]("store")
HTTP = coco.ContextKey[aiohttp.ClientSession]("http")


@coco.lifespan
async def lifespan(builder: coco.EnvironmentBuilder) -> AsyncIterator[None]:
    builder.settings.db_path = Path("state")
    access = {name: JOB["store"][name] for name in ("namespace", "database", "credentials")}
    store = builder.provide(STORE, surrealdb.ConnectionFactory(f"{JOB['store']['url']}/rpc", **access))
    await builder.provide_async_with(HTTP, aiohttp.ClientSession(JOB["provider"]))
    await store.acquire()
    yield
    await store.close()


# Batched as CocoIndex's own embedders are.
@coco.fn.as_async(batching=True, max_batch_size=BATCH)
async def embed(texts: list[str], http: aiohttp.ClientSession) -> list[NDArray[np.float32]]:
    async with http.post("/v1/embeddings", json={"model": "mistral-embed", "input": texts}) as response:
        response.raise_for_status()
        answer = msgspec.json.decode(await response.read())
    return [np.array(item["embedding"], dtype=np.float32) for item in answer["data"]]


async def index_row(row: dict[str, Any], table: surrealdb.TableTarget[Any]) -> None:
    embedding = await embed(row["body"], coco.use_context(HTTP))
    table.declare_record(
        row={"id": row["id"], "text": row["body"], "stock": row["stock"], "embedding": embedding}
    )


@coco.fn(memo=True)
async def index_one(row: dict[str, Any], table: surrealdb.TableTarget[Any]) -> None:
    await index_row(row, table)


# A component for each batch loads faster than the usual one for each row.
@coco.fn(memo=True)
async def index_batch(rows: list[dict[str, Any]], table: surrealdb.TableTarget[Any]) -> None:
    await coco.map(index_row, rows, table)


@coco.fn
async def index_rows() -> None:
    # The table is defined beforehand, since CocoIndex cannot declare a full-text index.
    table = await surrealdb.mount_table_target(STORE, JOB["table"], managed_by=ManagedBy.USER)
    if not JOB["tuned"]:
        await coco.mount_each(index_one, [(row["id"], row) for row in JOB["rows"]], table)
        return
    batches = [(at, JOB["rows"][at : at + BATCH]) for at in range(0, len(JOB["rows"]), BATCH)]
    await coco.mount_each(index_batch, batches, table)


async def main() -> None:
    app = coco.App("bench", index_rows)
    async with coco.runtime():
        start = time.perf_counter()
        await app.update()
        print(time.perf_counter() - start)


asyncio.run(main())
