"""Equal hashes are taken for equal labels, so labels of one pattern must not collide."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mutdep_cli
from mutdep_cli.encode.hashing import hash_labels
from mutdep_cli.encode.sample import ValueSample
from mutdep_cli.encode.values import Values

LOOK_ALIKES = ["C680441575413", "C447421275433"]  # a weighted sum of the bytes can be the same for these


@given(st.lists(st.text(), max_size=5), st.integers(0, 2))
def test_a_label_has_its_own_digest_wherever_it_stands(labels, skipped):
    digests = [hashlib.blake2b(label.encode(), digest_size=8).digest() for label in labels[skipped:]]
    assert hash_labels(pa.array(labels, pa.large_string())[skipped:]).astype("<u8").tobytes() == b"".join(digests)


def test_ids_of_one_pattern_do_not_collide(rng):
    ids = {f"C{number}" for number in rng.integers(10**11, 10**12, 400_000).tolist()}
    assert len(np.unique(hash_labels(pa.array(ids, pa.large_string())))) == len(ids)


def test_columns_that_differ_in_one_id_are_no_copies():
    ids = [f"C{number:012}" for number in range(50)]
    table = {"a": [*ids, LOOK_ALIKES[0]], "b": [*ids, LOOK_ALIKES[1]], "c": [*ids, LOOK_ALIKES[0]]}
    assert mutdep_cli.prune(table).keep == ["a", "b"]


def test_a_streamed_group_tells_such_ids_apart(rng, tmp_path):
    table = pd.DataFrame(rng.normal(size=(90, 2)), columns=["x", "y"])
    table.assign(id=np.repeat([LOOK_ALIKES[0], "other", LOOK_ALIKES[1]], 30)).to_parquet(path := tmp_path / "t.parquet")
    streamed = mutdep_cli.matrix(path, group="id", memory_limit="1kB")
    assert streamed.timing["passes"] > 1
    assert streamed.pairs.n_eff[0] == mutdep_cli.matrix(path, group="id").pairs.n_eff[0]


@pytest.mark.parametrize("values", [[-0.0, 0.0, 1.5, -1e300], [-(2**63), -1, 0, 2**63 - 1], [0, 1, 2**64 - 1]])
def test_a_sample_that_has_room_holds_each_value_with_its_count(rng, values):
    column = rng.choice(np.array(values, np.uint64 if max(values) >= 2**63 else None), 60)
    whole, part = ValueSample(), ValueSample()
    whole.add(Values(column[:2]))
    part.add(Values(column[2:]))
    whole.merge(part)
    assert (
        dict(zip(whole.keys.tolist(), whole.counts.tolist(), strict=True)) == pd.Series(column).value_counts().to_dict()
    )
    assert (whole.low, whole.high, whole.present) == (min(values), max(values), 60)
