"""SHA-256 digests of files, folders and code, by which the runner tells whether anything has changed."""

import ast
import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from fit.step import atomic_write

_NOT_CODE = frozenset({"fit.config"})
"""A step depends on the values in its own section of the settings, and not on the file that holds all of them."""


def file_digest(path: Path) -> str:
    """Return the digest that `sha256sum` prints."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_digest(value: Any) -> str:
    """Return a digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class DigestCache:
    """Digests of files and folders. A file is read again only if its size or times have changed since `save`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[str, list[Any]] = json.loads(path.read_bytes()) if path.exists() else {}

    def of(self, path: Path) -> str:
        """Return the digest of a file, or of the names and contents of all the files under a folder."""
        if path.is_dir():
            files = (file for file in path.rglob("*") if file.is_file())
            return json_digest({file.relative_to(path).as_posix(): self.of(file) for file in files})
        status = path.stat()
        signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        if self._known.get(str(path), [None])[0] != signature:
            self._known[str(path)] = [signature, file_digest(path)]
        return self._known[str(path)][1]

    def save(self) -> None:
        with atomic_write(self._path) as file:
            file.write(json.dumps(self._known).encode())


class CodeDigests:
    """Digests of the modules under some import roots. Comments, docstrings and layout do not count."""

    def __init__(self, roots: Sequence[Path]) -> None:
        self._roots = roots
        self._parsed: dict[bytes, tuple[str, list[str]]] = {}

    def of(self, *modules: str) -> dict[str, str]:
        """Return the digests of some modules and of each one under the roots that they import, directly or not.

        Imports are found without running anything, so they must be absolute `import` statements.
        """
        digests: dict[str, str] = {}
        waiting = list(modules)
        while waiting:
            name = waiting.pop()
            if name not in digests and name not in _NOT_CODE and (path := self._find(name)):
                digests[name], imports = self._parse(path.read_bytes())
                waiting += imports
        return dict(sorted(digests.items()))

    def _find(self, module: str) -> Path | None:
        stems = (root.joinpath(*module.split(".")) for root in self._roots)
        paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
        return next(filter(Path.is_file, paths), None)

    def _parse(self, source: bytes) -> tuple[str, list[str]]:
        if source not in self._parsed:
            tree = _WithoutDocstrings().visit(ast.parse(source))
            self._parsed[source] = json_digest(ast.unparse(tree)), list(_imported_names(tree))
        return self._parsed[source]


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node


def _imported_names(tree: ast.AST) -> Iterator[str]:
    """Yield every dotted name that may be an imported module. In `from a import b`, both `a` and `a.b` may."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
