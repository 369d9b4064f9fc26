"""The examples of the docs, each page in a fresh process."""

import pytest
from support import examples, python


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page: str) -> None:
    blocks = examples(page, "python")
    assert blocks
    python("".join(blocks))
