"""Names that the examples in docstrings take for granted."""

import numpy as np
import pytest

import fasteeg


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(np=np, fasteeg=fasteeg)
