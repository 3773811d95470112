"""The public names and signatures, which every later release must keep.

`released_api/` has a file for each release, which nothing rewrites. `public_api.txt` shows the present API,
so that a change to it is seen in review. Running this file renews it, and at a release it is copied there.
"""

import ast
import hashlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import unmask
import unmask.presentation
import unmask.sktime
import unmask_widgets
from unmask.cli.arguments import build_parser

RECORD = Path(__file__).with_name("public_api.txt")
RELEASES = {
    "e35f233": "20089f28685f0988",
    "6f59d23": "b786f8024744d564",
}
MODULES = (
    unmask,
    unmask.datasets,
    unmask.engines,
    unmask.identifiability,
    unmask.presentation,
    unmask.sktime,
    unmask.studies,
    unmask_widgets,
)
# What models and engines implement for each other, and users never call.
CONTRACTS = {"Model", "KnownModel", "Engine", "Search", "Procedure"}
RETURNED = {"Remedy", "Result", "Results", "Score", *unmask.identifiability.__all__}


def signature(function):
    plain = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in plain.parameters.values()]
    return str(plain.replace(parameters=parameters, return_annotation=plain.empty))


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("unmask")]
    if CONTRACTS & {base.__name__ for base in own}:
        return [name for name in ("fit", "simulate") if hasattr(cls, name)]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def public_api():
    for module in MODULES:
        for name in sorted(getattr(module, "__all__", None) or dir(module)):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if not callable(value) or (inspect.isclass(value) and issubclass(value, BaseException)):
                yield path
            elif not inspect.isclass(value):
                yield path + signature(value)
            else:
                built_by_users = name not in RETURNED
                yield path + (signature(value) if built_by_users else "")
                for member in members(value):
                    item = getattr(value, member, None)
                    yield f"{path}.{member}" + (signature(item) if inspect.isfunction(item) else "")
    commands = next(action for action in build_parser()._actions if action.choices)
    for name, command in commands.choices.items():
        yield f"unmask {name} " + " ".join(
            sorted(flag for action in command._actions for flag in action.option_strings)
        )


def test_the_public_api_is_the_recorded_one():
    assert list(public_api()) == RECORD.read_text("utf-8").splitlines()


def by_name(lines):
    """Part each line into its name, and its signature or flags."""
    return dict(re.fullmatch(r"(unmask [\w-]+|[\w.]+) ?(.*)", line).groups() for line in lines)


def parameters(signature):
    """Return the positional parameters and the keyword-only ones, each with its default, and the starred."""
    arguments = ast.parse(f"def f{re.sub('<[^>]*>', '...', signature)}: pass").body[0].args
    names = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
    defaults = [None] * (len(names) - len(arguments.defaults)) + list(map(ast.unparse, arguments.defaults))
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return (
        list(zip(names, defaults, strict=True)),
        {each.arg: default and ast.unparse(default) for each, default in keywords},
        {star for star in ("vararg", "kwarg") if getattr(arguments, star)},
    )


def still_serves(released, present):
    """Whether every call that the released signature or flags allowed means the same now."""
    if not (released.startswith("(") and present.startswith("(")):
        return set(released.split()) <= set(present.split()) and present.startswith(
            "("
        ) == released.startswith("(")
    (before, keywords, stars), (now, keywords_now, stars_now) = parameters(released), parameters(present)
    added = dict(now[len(before) :]) | keywords_now

    def kept(name, default, name_now, default_now):
        return name == name_now and default in (None, default_now)

    return (
        len(now) >= len(before)
        and all(kept(*old, *new) for old, new in zip(before, now, strict=False))
        and all(
            name in added and kept(name, default, name, added[name]) for name, default in keywords.items()
        )
        and all(default is not None for name, default in added.items() if name not in keywords)
        and stars <= stars_now
    )


@pytest.mark.parametrize("release", RELEASES)
def test_programs_written_against_a_release_keep_working(release):
    text = (RECORD.with_name("released_api") / f"{release}.txt").read_text("utf-8")
    assert hashlib.sha256(text.encode()).hexdigest().startswith(RELEASES[release]), "a release never changes"
    present = by_name(public_api())
    released = by_name(text.splitlines())
    assert [name for name in released if name not in present] == []
    assert [name for name, rest in released.items() if not still_serves(rest, present[name])] == []


@pytest.mark.parametrize(
    ("present", "serves"),
    [
        ("(a, b=1, d=None, *, c=2, e=3, **rest)", True),
        ("(a=0, b=1, c=2, **rest)", True),
        ("(a, d=None, b=1, *, c=2, **rest)", False),
        ("(a, b=2, *, c=2, **rest)", False),
        ("(a, b=1, *, c=2, d, **rest)", False),
        ("(a, b=1, **rest)", False),
        ("(a, b=1, *, c=2)", False),
        ("", False),
    ],
)
def test_what_counts_as_a_break(present, serves):
    assert still_serves("(a, b=1, *, c=2, **rest)", present) == serves


def test_nothing_is_drawn_or_shown_until_asked_for():
    program = "import sys, unmask; str(unmask.detect([0.1, 5.0], unmask.Process())); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "unmask" in loaded
    assert not {"matplotlib", "ipywidgets", "unmask_widgets"} & set(loaded)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in public_api()), "utf-8")
