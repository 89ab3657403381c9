"""The record of what a report was made from, and the check of a report against it."""

from __future__ import annotations

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import Any

from vvlib import __version__
from vvlib._base.errors import InputError
from vvlib.reading.files import Files, sha256

FORMAT = 1
NAME = "manifest.json"
_LIBRARIES = ["numpy", "scipy", "pandas", "pyarrow", "statsmodels", "pydoe", "matplotlib"]
_LIBRARIES += ["pydantic", "papermill", "dtaidistance", "openpyxl", "python-docx"]
_LIBRARIES += ["seaborn", "nbconvert", "ipykernel"]
LINE_ENDS = " (only its line ends)"


class Damaged(InputError):
    """A file of a report cannot be read, and not because a newer release wrote it."""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def same_text(path: Path, expected: str) -> bool:
    """Whether a file has this hash, or had it before Git or an editor changed its line ends."""
    actual = sha256(path)
    if actual in (None, expected):
        return actual == expected
    content = path.read_bytes()
    unix = content.replace(b"\r\n", b"\n")
    # As Git does, take a file with a zero byte for binary.
    return b"\0" not in content and expected in map(digest, (unix, unix.replace(b"\n", b"\r\n")))


def fingerprint(origin: Mapping[str, Any], results: str) -> str:
    """A short name for the inputs, the notebooks, the seed, the product and what they gave."""
    parts = [origin["inputs"], origin["notebooks"], origin["seed"], origin["versions"]["vvlib"]]
    return digest(json.dumps([*parts, results], sort_keys=True).encode())[:12]


def origin(
    files: Files, notebooks: Mapping[str, bytes], seed: int, *, own: bool, edited: bool
) -> dict[str, Any]:
    versions = {"vvlib": __version__, "python": platform.python_version()}
    return {
        "inputs": files.public_hashes(),
        "searches": {p: names for p, names in files.searches.items() if not Path(p).is_absolute()},
        "notebooks": {name: digest(raw) for name, raw in notebooks.items()},
        "own_notebooks": own,
        "edited_notebooks": edited,
        "seed": seed,
        "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
    }


def write(made_from: Mapping[str, Any], program: str | None, outputs: Mapping[str, bytes]) -> bytes:
    manifest = {
        "format": FORMAT,
        "program": program,
        "fingerprint": fingerprint(made_from, digest(outputs["results.json"])),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **made_from,
        "outputs": {name: digest(content) for name, content in sorted(outputs.items())},
    }
    return (json.dumps(manifest, indent=1) + "\n").encode()


def stored(path: Path, *keys: str) -> dict[str, Any]:
    """A JSON file that the product wrote, which must have these keys."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        cause = (
            "is missing"
            if isinstance(error, FileNotFoundError | NotADirectoryError)
            else "is damaged"
        )
        raise Damaged(f"{path} {cause}. Name a folder that `vv run` wrote.") from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise Damaged(f"{path} was not written by vvlib: it has no `format`.")
    if content["format"] > FORMAT:
        raise InputError(f"{path} has format {content['format']}, which needs a newer vvlib.")
    if missing := [key for key in keys if key not in content]:
        raise Damaged(f"{path} is damaged: it lacks `{missing[0]}`.")
    return content


def read(report: Path) -> dict[str, Any]:
    maps = ("inputs", "outputs", "notebooks", "versions")
    manifest = stored(report / NAME, "fingerprint", "seed", *maps)
    if (
        not all(isinstance(manifest[key], dict) for key in maps)
        or "vvlib" not in manifest["versions"]
    ):
        raise Damaged(f"{report / NAME} is damaged.")
    for name in manifest["outputs"]:
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise Damaged(f"{report / NAME} lists {name!r}, which is outside the report.")
    return manifest


def changes(report: Path, manifest: Mapping[str, Any]) -> Iterator[str]:
    stamp = fingerprint(manifest, manifest["outputs"].get("results.json", ""))
    edited = stamp != manifest["fingerprint"] or "index.html" not in manifest["outputs"]
    for name, expected in manifest["outputs"].items():
        actual = sha256(report / name)
        if actual != expected:
            cause = LINE_ENDS * same_text(report / name, expected)
            yield f"{'missing' if actual is None else 'changed'}: {name}{cause}"
        elif name == "index.html":
            edited |= stamp.encode() not in (report / name).read_bytes()
    if edited:
        yield f"changed: {NAME}, whose entries do not give the report's fingerprint"


def is_current(report: Path, program: Path, notebooks: Mapping[str, bytes]) -> bool:
    """Whether `report` is whole, and was made by this release from the files as they are now."""
    try:
        manifest = read(report)
    except InputError:
        return False
    files = Files(program.parent, manifest["inputs"], manifest.get("searches", {}))
    return (
        manifest["versions"]["vvlib"] == __version__
        and manifest.get("program") == program.name
        and manifest["notebooks"] == {name: digest(raw) for name, raw in notebooks.items()}
        and files.unchanged()
        and not any(changes(report, manifest))
    )
