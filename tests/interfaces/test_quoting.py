"""The repeat command's words reach the program as they were meant, in a POSIX shell and in cmd.exe."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from nlpmix_core.outputs.command import quoted

MARKS = list("ab \"'\\%&|<>^()$`!*;=é{}[],#~")
RANDOM = np.random.default_rng(0)
WORDS = ["my cells.fcs", '{"x":"A&B"}', "%PATH%", "ends\\", *("".join(RANDOM.choice(MARKS, 6)) for _ in range(500))]


def through_cmd(line):
    """Quotes toggle; outside them a caret escapes, and these marks would be operators."""
    assert not re.search(r"(?<!\^)%", line)
    passed, inside, characters = "", False, iter(line)
    for character in characters:
        inside ^= character == '"'
        assert inside or character not in "&|<>()"
        passed += next(characters) if character == "^" and not inside else character
    return passed


def windows_arguments(line):
    """By Microsoft's rules for parsing C command-line arguments."""
    words, inside = [""], False
    while line:
        if match := re.match(r'(\\*)"', line):
            words[-1] += "\\" * (len(match[1]) // 2)
            line = line[match.end() :]
            if len(match[1]) % 2:
                words[-1] += '"'
            elif inside and line.startswith('"'):
                words[-1] += '"'
                line = line[1:]
            else:
                inside = not inside
            continue
        if line[0] == " " and not inside:
            words.append("")
        else:
            words[-1] += line[0]
        line = line[1:]
    return words


def test_cmd_passes_every_word():
    assert [windows_arguments(through_cmd(quoted(word, True))) for word in WORDS] == [[word] for word in WORDS]


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")
def test_a_posix_shell_passes_every_word():
    line = "printf '%s\\n' " + " ".join(quoted(word, False) for word in WORDS)
    assert subprocess.run(["sh", "-c", line], capture_output=True, encoding="utf-8").stdout.splitlines() == WORDS


def test_an_ordinary_name_is_quoted_alike_for_both():
    assert quoted("Ann's mice (2).xlsx", True) == quoted("Ann's mice (2).xlsx", False) == '"Ann\'s mice (2).xlsx"'
