"""uvicorn's HTTP/1.1, with a bound on what a caller can make it hold before any key is checked."""

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from biowatch.service.http.problems import ProblemError
from biowatch.service.limits import MAX_HEAD_BYTES


class BoundedProtocol(HttpToolsProtocol):
    """httptools keeps a URL, headers and a chunked body's trailers, however long they grow.

    It reports none of a header before its end. So the count is of the bytes that were fed since it
    last reported the end of a head, a piece of a body or the end of a request.
    """

    _held_bytes = 0

    def data_received(self, data: bytes) -> None:
        while data and not self.transport.is_closing():
            room = MAX_HEAD_BYTES - self._held_bytes
            piece, data = data[:room], data[room:]
            self._held_bytes += len(piece)
            super().data_received(piece)
            if self._held_bytes >= MAX_HEAD_BYTES:
                self._refuse()

    def on_headers_complete(self) -> None:
        self._held_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._held_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._held_bytes = 0
        super().on_message_complete()

    def _refuse(self) -> None:
        # While an earlier request waits for its answer, this one would be taken for that.
        if not self.transport.is_closing() and (self.cycle is None or self.cycle.response_complete):
            detail = f"The URL and headers may have {MAX_HEAD_BYTES:,} bytes. Send fewer headers."
            response = ProblemError("headers_too_large", detail, {"Connection": "close"}).response()
            head = b"".join(b"%s: %s\r\n" % header for header in response.raw_headers)
            self.transport.write(STATUS_LINE[response.status_code] + head + b"\r\n" + response.body)
        self.transport.close()
