"""Nonlinear models: expressions in; derivatives and C expressions out."""

from riccatigen._model.model import Model, with_settable_tables
from riccatigen._model.reader import read_model

__all__ = ["Model", "read_model", "with_settable_tables"]
