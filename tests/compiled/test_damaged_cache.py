"""The kernels' files on disk are only ever a shortcut."""

import importlib
import sys

import pytest

SOURCE = "from krigeflow.compiled.jit import kernel\n\n@kernel\ndef twice(number):\n    return 2 * number\n"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_truncated_file_is_compiled_anew_and_mended(tmp_path, monkeypatch, suffix, share):
    (tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("krigeflow.compiled.jit._CACHE", str(tmp_path / "kernels"))

    def is_loaded():
        twice = importlib.import_module("doubling").twice
        assert twice(21) == 42
        del sys.modules["doubling"]
        return bool(twice.stats.cache_hits)

    assert [is_loaded(), is_loaded()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert [is_loaded(), is_loaded()] == [False, True]
