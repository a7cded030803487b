"""HTTP. An operation is a generator of calls, so that one text serves both sync and async."""

import json
import os
import ssl
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import TypeVar, cast

import httpx

T = TypeVar("T")
Json = dict[str, object]


class RagOperatorError(Exception):
    """The pipeline refused a request, or could not be reached. `status` is None for the latter."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class PartialResultWarning(UserWarning):
    """The pipeline answered, but not with all that was asked for."""


@dataclass(frozen=True)
class Call:
    """A POST if it has a body, and else a GET."""

    path: str
    body: Json | None = None
    query: Mapping[str, str | int | list[str]] | None = None


Steps = Generator[Call, object, T]


class Client:
    """Runs operations against one pipeline."""

    def __init__(
        self, url: str, token: str | None, timeout: float, ssl_context: ssl.SSLContext | None
    ) -> None:
        token = token or os.environ.get("RAG_API_WRITE_TOKEN") or os.environ.get("RAG_API_TOKEN")
        self._url = url.rstrip("/").removesuffix("/v1/search")
        self._headers = {"authorization": f"Bearer {token.strip()}"} if token else {}
        self._ssl = ssl_context or httpx.create_ssl_context()
        self._http = httpx.Client(timeout=timeout, verify=self._ssl)

    def run(self, steps: Steps[T]) -> T:
        answer: object = None
        try:
            while True:
                answer = _read(self._http.send(self._request(steps.send(answer))))
        except StopIteration as stop:
            return cast(T, stop.value)
        except httpx.TransportError as error:
            raise self._unreachable(error) from error

    async def arun(self, steps: Steps[T]) -> T:
        answer: object = None
        # A client is bound to its event loop, and LlamaIndex starts new ones.
        async with httpx.AsyncClient(verify=self._ssl) as http:
            try:
                while True:
                    answer = _read(await http.send(self._request(steps.send(answer))))
            except StopIteration as stop:
                return cast(T, stop.value)
            except httpx.TransportError as error:
                raise self._unreachable(error) from error

    def _request(self, call: Call) -> httpx.Request:
        content = None if call.body is None else json.dumps(call.body, allow_nan=False)
        return self._http.build_request(
            "GET" if content is None else "POST",
            self._url + call.path,
            content=content,
            params=call.query,
            headers={"content-type": "application/json", **self._headers},
        )

    def _unreachable(self, error: httpx.TransportError) -> RagOperatorError:
        return RagOperatorError(f"no answer from {httpx.URL(self._url).host}: {error!r}")


def _read(response: httpx.Response) -> object:
    try:
        body = response.json()
    except ValueError:
        body = {"error": f"HTTP {response.status_code}, and not from a pipeline's API"}
    if "error" in body:
        raise RagOperatorError(str(body["error"]), response.status_code)
    return body
