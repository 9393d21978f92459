"""Finds each dataset's header: the usual one, or else the first row that holds all the names that the study uses."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from simeq.data.readers import other_headers, read_header
from simeq.data.readers.header import NamedOptions
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError, located
from simeq.study.expressions import MissingColumn

Result = TypeVar("Result")


class _Header:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._given, self.options = path, options, options
        self._others: list[NamedOptions] | None = None
        self.names = read_header(path, options)
        self.reason = ""  # the name that it was last moved for

    def move_to(self, name: str) -> bool:
        """To the next row that holds the name. It only moves on, so the order of the names does not matter."""
        if self._others is None:
            self._others = other_headers(self._path, self._given)
        while self._others:
            if name in (options := self._others.pop(0)).names:
                self.options, self.names, self.reason = options, read_header(self._path, options), name
                return True
        return False


def with_headers(
    resolve: Callable[[Mapping[str, list[str]]], Result], files: Mapping[str, Path], options: Mapping[str, ReadOptions]
) -> tuple[Result, dict[str, ReadOptions]]:
    """What `resolve` makes of the datasets' names, and the options that give those and name the cached files."""
    headers = {}
    for name, path in files.items():
        with located(f'dataset "{name}"'):
            headers[name] = _Header(path, options[name])
    while True:
        try:
            result = resolve({name: header.names for name, header in headers.items()})
        except MissingColumn as error:
            missing = error.origin()
            header = next((each for each in headers.values() if each.names is missing.columns), None)
            if header and header.move_to(missing.name):
                continue
            if not header or not header.reason:
                raise
            raise SimeqError(
                f'{error} The header is taken to be the row that holds "{header.reason}". '
                "Set the dataset's `header` if it is another."
            ) from None
        return result, {name: header.options for name, header in headers.items()}
