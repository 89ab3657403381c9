"""Choose the stored run that may stand for a planned one, and say why others may not."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from vvlib._base.phrases import count, listing
from vvlib.simulate.model import Model, changes
from vvlib.simulate.store import Store, Stored

_LATEST = "latest keys"


class Reuse:
    """`fields` are those of the template, if any. `anyway` accepts a change as harmless."""

    def __init__(
        self, model: Model, store: Store, fields: Collection[str] | None, *, anyway: bool
    ) -> None:
        self.model, self.store, self.fields, self.anyway = model, store, fields, anyway
        self.name = hashlib.sha256(json.dumps(model.parts, sort_keys=True).encode()).hexdigest()
        self._changes: dict[str, list[str]] = {}
        self._reasons: dict[str, None] = {}
        self._stale = Counter[bool]()
        """How many runs had only stale matches, by whether one was taken."""
        self._new_keys = changes(store.recall(_LATEST) or model.keys, model.keys)
        self._unmatched = False
        store.note(_LATEST, model.keys)
        store.note(f"model {self.name}", model.parts)

    def _changes_since(self, name: str) -> list[str]:
        if name not in self._changes:
            parts = self.store.recall(f"model {name}")
            self._changes[name] = (
                self.model.changes_since(parts) if parts else ["an earlier release made them"]
            )
        return self._changes[name]

    def choose(
        self, candidates: Iterable[Stored], inputs: Mapping[str, Any], *, named: bool
    ) -> Stored | None:
        """Outside a template, a `run` that the design has not `named` is only a row's place."""
        stale: list[tuple[Stored, list[str]]] = []
        for stored in candidates:
            read = self.fields
            if read is None:
                read = {*inputs, *stored.inputs} - (set() if named else {"run"})
            differing = sorted(n for n in read if stored.inputs.get(n) != inputs.get(n))
            reasons = self._changes_since(stored.model) + [f"`{n}` changed" for n in differing]
            if not reasons:
                return stored
            # Another value in a column of the design makes another run, however harmless.
            if not any(n != "run" and n in stored.inputs and n in inputs for n in differing):
                stale.append((stored, reasons))
        if not stale:
            self._unmatched = True
            return None
        newest, reasons = stale[0]
        self._reasons |= dict.fromkeys(reasons)
        self._stale[self.anyway] += 1
        return newest if self.anyway else None

    def notices(self) -> list[str]:
        why, said = listing(list(self._reasons), most=8), []
        if taken := self._stale[True]:
            said.append(f"taking {count(taken, 'stored run')} as asked, although {why}.")
        if refused := self._stale[False]:
            said.append(
                f"making {count(refused, 'stored run')} again, because {why}. The old runs stay "
                "in the store, and `--reuse` (in Python, `reuse=True`) takes them."
            )
        if self._unmatched and self._new_keys:
            said.append(f"making new runs, because {listing(self._new_keys)}.")
        return said
