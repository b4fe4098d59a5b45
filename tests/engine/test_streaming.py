import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
from support import mixed_table

import mutdep_cli
from mutdep_cli import MutdepError
from mutdep_cli.encode import levels, sketch
from mutdep_cli.encode.cells import make_cells
from mutdep_cli.encode.profile import Profile, count_values
from mutdep_cli.engine.resources import budget
from mutdep_cli.engine.rows import spool
from mutdep_cli.options import parse_size
from mutdep_cli.read import parts


def assert_same(streamed, whole):
    assert streamed.timing["passes"] > 1 and whole.timing["passes"] == 1
    assert streamed.rows == whole.rows and streamed.skipped == whole.skipped
    pd.testing.assert_frame_equal(
        streamed.pairs.drop(columns="dcor"), whole.pairs.drop(columns="dcor"), rtol=1e-9, atol=0
    )
    np.testing.assert_allclose(streamed.pairs.dcor, whole.pairs.dcor, atol=1e-3, rtol=0)


@pytest.mark.parametrize(
    ("suffix", "missing"),
    [("parquet", "pairwise"), ("parquet", "listwise"), ("parquet", "category"), ("csv", "pairwise")],
)
def test_sorted_partitions_stream_to_the_in_memory_result(tmp_path, monkeypatch, suffix, missing):
    monkeypatch.setattr(sketch, "POINTS", 2**13)  # so that a short column needs the second pass, as a long one does
    table = mixed_table(24_000).sort_values("x").assign(constant=1)
    table["band"] = table.heavy.where(table.x.between(0.5, 0.53)) if missing != "listwise" else table.x.round(1)
    for number in range(3):
        part = pa.Table.from_pandas(table[number * 8000 :][:8000], preserve_index=False)
        (pyarrow.csv.write_csv if suffix == "csv" else pyarrow.parquet.write_table)(
            part, tmp_path / f"{number}.{suffix}"
        )
    options = {"missing": missing, "fc": 1 if suffix == "csv" else None}
    assert_same(mutdep_cli.matrix(tmp_path, memory_limit="4MB", **options), mutdep_cli.matrix(tmp_path, **options))


@pytest.mark.parametrize("room", [2**14, 2**21])
def test_a_wide_table_goes_in_blocks_of_pairs(tmp_path, rng, monkeypatch, room):
    pd.DataFrame(rng.integers(0, 150, (3000, 36))).add_prefix("c").to_parquet(tmp_path / "wide.parquet")
    whole = mutdep_cli.matrix(tmp_path / "wide.parquet")
    monkeypatch.setattr(budget.MemoryBudget, "for_summaries", room)
    assert_same(mutdep_cli.matrix(tmp_path / "wide.parquet", memory_limit="1MB"), whole)


def test_a_late_stray_word_restarts_the_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "SCAN_TEXT_BYTES", 2**16)  # the kinds are guessed from the first chunk
    table = mixed_table(12_000)[["x", "square"]].astype(object)
    table.iloc[-5, 0] = "broken"
    table.to_csv(tmp_path / "late.csv", index=False)
    streamed = mutdep_cli.matrix(tmp_path / "late.csv", memory_limit="1MB", fc=1)
    assert_same(streamed, mutdep_cli.matrix(tmp_path / "late.csv", fc=1))
    assert streamed.pairs.n[0] == 11_999 and "broken" in streamed.warnings[0]


def test_text_is_parsed_again_if_the_disk_has_no_room_for_it(tmp_path, monkeypatch):
    mixed_table(5000).to_csv(tmp_path / "t.csv", index=False)
    monkeypatch.setattr(spool, "_RESERVE", 2**62)
    monkeypatch.setattr(spool.Spool, "chunks", pytest.fail)
    options = {"data": tmp_path / "t.csv", "fc": 1}
    assert_same(mutdep_cli.matrix(memory_limit="1MB", **options), mutdep_cli.matrix(**options))


def test_streaming_counts_labels_infinities_and_copies_like_memory(rng):
    table = mixed_table(20_000)[["x", "group"]].assign(
        level=np.char.add("k", (rng.zipf(1.3, 20_000) % 900).astype(str))
    )
    table.loc[3, "x"] = np.inf
    table = pd.concat([table, table])
    streamed, whole = mutdep_cli.matrix(table, memory_limit="1MB"), mutdep_cli.matrix(table)
    assert_same(streamed, whole)
    assert streamed.warnings == whole.warnings and len(whole.warnings) == 3


def test_infinities_are_counted_once_in_a_column_that_takes_two_passes(rng, monkeypatch):
    monkeypatch.setattr(sketch, "POINTS_PER_CHUNK", 200)
    table = {"x": np.append(rng.normal(size=3000), [np.inf, -np.inf, np.inf])}
    warnings = mutdep_cli.columns(table, memory_limit=1000).warnings
    assert warnings == ["Column 'x' has 3 infinite values, counted as missing."]


def _two_passes(values, chunks):
    first = sketch.Sketch()
    for chunk in np.array_split(values, chunks):
        part = sketch.Sketch()
        part.add(chunk)
        first.merge(part)
    second = first.finish()
    for chunk in np.array_split(values, chunks):
        second.add(chunk)
    return second.finish()


@pytest.mark.parametrize("order", [np.sort, np.asarray])
@pytest.mark.parametrize("shape", [np.asarray, lambda v: np.maximum(v, 0), lambda v: (v * 20_000).astype(np.int64)])
def test_two_passes_find_the_cells_that_a_sort_finds(rng, order, shape):
    values = order(shape(rng.normal(size=1_000_000)))
    profile, exact = _two_passes(values, 25), Profile.exact(*count_values(values))
    np.testing.assert_array_equal(make_cells(profile, False).low, make_cells(exact, False).low)
    assert not profile.rough and profile.counts.sum() == len(values)
    assert profile.estimated and profile.distinct == pytest.approx(exact.distinct, rel=0.03)


def test_windows_that_miss_an_edge_say_so(rng, monkeypatch):
    monkeypatch.setattr(sketch, "WINDOW_ROWS", 0)
    monkeypatch.setattr(sketch, "POINTS_PER_CHUNK", 200)
    assert _two_passes(rng.normal(size=200_000), 100).rough


@pytest.mark.parametrize("options", [{"exact": True}, {"scale": "raw", "fc": 1}])
def test_what_needs_every_row_at_once_is_refused_when_they_do_not_fit(options):
    with pytest.raises(MutdepError, match=r"needs all rows.*memory_limit="):
        mutdep_cli.matrix(mixed_table(20_000), memory_limit="1MB", **options)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8_192_000_000),
        ({"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": "max"}, 8_192_000_000),
        (
            {
                "proc/self/cgroup": "0::/pod/job",
                "sys/fs/cgroup/pod/job/memory.max": "max",
                "sys/fs/cgroup/pod/memory.max": "2000000000",
                "sys/fs/cgroup/pod/memory.current": "900000000",
                "sys/fs/cgroup/pod/memory.stat": "anon 1\ninactive_file 400000000",
            },
            1_500_000_000,
        ),
        (
            {"proc/self/cgroup": "4:memory:/gone", "sys/fs/cgroup/memory/memory.limit_in_bytes": "700000000"},
            700_000_000,
        ),
    ],
)
def test_available_memory_follows_container_limits(tmp_path, files, expected):
    for name, content in {"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    assert budget.available_memory(tmp_path) == expected


def test_sizes():
    assert [parse_size(size) for size in ("1GB", "1.5 GiB", "512m", 1000)] == [10**9, 3 * 2**29, 512 * 10**6, 1000]


@pytest.mark.parametrize(("labels", "copies"), [(3000, 1), (3000, 2), (3000, 6), (1500, 12)])
def test_a_column_of_very_many_labels_gets_the_verdict_that_it_gets_in_memory(rng, monkeypatch, labels, copies):
    monkeypatch.setattr(levels, "_STORED_LABELS", 512)
    monkeypatch.setattr(budget.MemoryBudget, "chunk_rows", lambda *_: 500)
    table = {"label": np.tile(np.char.add("user-", np.arange(labels).astype(str)), copies)}
    table |= {"x": rng.normal(size=labels * copies), "y": rng.normal(size=labels * copies)}
    streamed, whole = mutdep_cli.columns(table, memory_limit=1000), mutdep_cli.columns(table)
    assert [column["name"] for column in streamed.columns] == [column["name"] for column in whole.columns]
    assert ("label" in whole.columns[0].values()) == (copies >= 5)
    for ours, exact in zip(streamed.columns, whole.columns, strict=True):
        assert ours["distinct"] == pytest.approx(exact["distinct"], rel=0.15)
    for ours, exact in zip(streamed.skipped, whole.skipped, strict=True):
        assert ours["reason"].split(" rows, ")[1] == exact["reason"].split(" rows, ")[1]
