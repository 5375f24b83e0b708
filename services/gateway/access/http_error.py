"""An error that knows its HTTP status."""

from http import HTTPStatus

from ....errors import CardiobusError


class HttpError(CardiobusError):
    def __init__(self, status: int, line: str) -> None:
        super().__init__(line)
        self.status = status


def forbidden(line: str) -> HttpError:
    return HttpError(HTTPStatus.FORBIDDEN, line)
