"""Keeps a caller's own column labels, such as integers, while the assets go by text inside."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pandas as pd


class _Labelled(str):
    """An asset's name that remembers the label it was made from, wherever it is passed."""

    label: Hashable


def name_of(label: Any) -> str:
    """The name of the asset that has this column label."""
    if isinstance(label, str):
        return label if isinstance(label, _Labelled) else str(label)
    name = _Labelled(label)
    name.label = label
    return name


def own_labels(names: Iterable[str]) -> dict[str, Hashable]:
    """The labels that are not text, by the assets' names."""
    return {str(name): name.label for name in names if isinstance(name, _Labelled)}


def has_own_labels(names: Iterable[str]) -> bool:
    return _Labelled in set(map(type, names))


def label_index(names: Sequence[str]) -> pd.Index:
    """An index that aligns with the caller's columns, and in which the names find them too."""
    if not has_own_labels(names):
        return pd.Index(names)
    index: pd.Index = LabelIndex([getattr(name, "label", name) for name in names])
    return index


class LabelIndex(pd.Index):
    """An index in which `"7"` finds the label `7`."""

    def __new__(cls, data: Any = None, *args: Any, **options: Any) -> Any:
        index = pd.Index(data, *args, **{"tupleize_cols": False, **options})
        if type(index) is pd.Index:  # dates and ranges have classes of their own
            index.__class__ = cls
        return index

    def _label(self, key: Any) -> Any:
        if not isinstance(key, str):
            return key
        if "_by_text" not in vars(self):
            self._by_text = {str(label): label for label in self}
        return self._by_text.get(key, key)

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self._label(key))

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self._label(key))

    def get_indexer(self, target: Any, *args: Any, **options: Any) -> Any:
        if any(isinstance(key, str) for key in target):
            target = pd.Index([self._label(key) for key in target], tupleize_cols=False)
        return super().get_indexer(target, *args, **options)
