import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import reverselog_baselines
from reverselog_env.support import kernel_cache
from reverselog_env.support.kernel_cache import _CheckedFiles

PROGRAM = """
from reverselog_env.support.jit import kernel

@kernel
def double(value):
    return 2 * value

print(double(21), sum(double.stats.cache_hits.values()), double.stats.cache_path)
"""


def files(folder):
    return _CheckedFiles(str(folder), "kernel", 0)


def test_two_first_runs_keep_their_own_signatures(tmp_path, monkeypatch):
    write_index = _CheckedFiles._save_index

    def slowly(self, overloads):
        time.sleep(0.1)  # both have read the empty index by now, unless one is locked out
        write_index(self, overloads)

    monkeypatch.setattr(_CheckedFiles, "_save_index", slowly)
    runs = [threading.Thread(target=files(tmp_path).save, args=(k, k.upper())) for k in "ab"]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert [files(tmp_path).load(key) for key in "ab"] == ["A", "B"]


def test_an_entry_under_another_signatures_number_is_not_used(tmp_path):
    for key in "ab":
        files(tmp_path).save(key, key.upper())
    (tmp_path / "kernel.2.nbc").replace(tmp_path / "kernel.1.nbc")
    assert files(tmp_path).load("a") is None


@pytest.mark.parametrize("name", ["kernel.nbi", "kernel.1.nbc"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-9], lambda data: data.replace(b"code", b"junk")]
)
def test_a_damaged_file_is_a_miss_and_is_replaced(tmp_path, name, damage):
    files(tmp_path).save("code key", "machine code")
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    assert files(tmp_path).load("code key") is None
    files(tmp_path).save("code key", "machine code")
    assert files(tmp_path).load("code key") == "machine code"


def test_a_program_reuses_kernels_without_a_home_and_survives_their_truncation(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "home").write_text("a file, in which not even root can make a folder")
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    variables |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "program.py"]
    first, second = (
        subprocess.check_output(command, env=variables, text=True).split() for _ in range(2)
    )
    assert (first[:2], second[:2]) == (["42", "0"], ["42", "1"])
    (private,) = tmp_path.glob("reverselog-cache-*")
    assert second[2].startswith(str(private))
    assert private.stat().st_mode & 0o077 == 0

    for path in private.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:9])
    assert subprocess.check_output(command, env=variables, text=True).split() == first


@pytest.mark.parametrize(
    ("changed", "noticed"),
    [
        ("env/kit.py", True),
        ("env/engine/supply.py", True),
        ("baselines/policies/stocking/trading.py", True),
        ("baselines/policies/steering/warranties.py", True),
        ("baselines/policies/registry.py", False),
    ],
)
def test_a_policys_kernels_are_compiled_again_if_a_part_changes(
    tmp_path, monkeypatch, changed, noticed
):
    homes = {"env": kernel_cache._PACKAGE, "baselines": Path(reverselog_baselines.__file__).parent}
    for name, home in homes.items():
        shutil.copytree(home, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path / "env")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folder_for, source = kernel_cache.cache_folder.__wrapped__, "baselines/policies/steering"
    before = folder_for(tmp_path / source)
    with (tmp_path / changed).open("a") as file:
        file.write("CHANGED = True\n")
    assert (folder_for(tmp_path / source) != before) == noticed


OTHER_NUMBA = """
import sys
import numba
from numba.core import caching

numba.version_info = numba.version_info._replace(short=(9, 0))
{change}
from reverselog_env.support.jit import kernel, part

@part
def twice(value):
    return 2 * value

@kernel
def double(value):
    return twice(value)

print(double(21), sum(double.stats.cache_hits.values()), type(double._cache._cache_file).__name__)
print("reverselog_env.support.linking" in sys.modules)
"""
NEW_ARGUMENT = """
load = caching.IndexDataCacheFile.load
caching.IndexDataCacheFile.load = lambda self, key, strict=False: load(self, key)
"""


@pytest.mark.parametrize(
    ("change", "used"), [("", "_CheckedFiles"), (NEW_ARGUMENT, "IndexDataCacheFile")]
)
def test_a_later_numba_is_extended_only_where_it_is_as_expected(tmp_path, change, used):
    (tmp_path / "program.py").write_text(OTHER_NUMBA.format(change=change))
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "program.py"]
    for hits in "01":
        printed = subprocess.check_output(command, env=variables, text=True)
        assert printed.split() == ["42", hits, used, "False"]
