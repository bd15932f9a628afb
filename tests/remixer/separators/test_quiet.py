"""Nothing that is printed while a separator loads reaches standard output."""

import os
import subprocess
import sys

import pytest

PLUG_IN = """
import ctypes, os, sys
print("by Python")
print("by Python, to the original", file=sys.__stdout__)
os.write(1, b"to the descriptor")
if os.name == "posix":
    ctypes.CDLL(None).puts(b"by C")

class Loud:
    name, stems, licence, separate = "loud", ("vocals",), "CC0", print
"""


@pytest.mark.slow
def test_a_loud_library_is_heard_on_standard_error_only(tmp_path):
    (tmp_path / "loud.py").write_text(PLUG_IN)
    (info := tmp_path / "loud-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: loud\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[remixer.separators]\nloud = loud:Loud\n")
    program = (
        f"import sys, remixer; sys.path.append({os.fspath(tmp_path)!r}); "
        "print('before'); remixer.load_separator('loud'); print('after')"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["before", "after"]
    assert done.stderr.count("by Python") == 2
    assert "to the descriptor" in done.stderr
