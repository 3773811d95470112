"""The public names and signatures, which every later release must keep.

`public_api.txt` may gain lines, and a signature may gain arguments with defaults after its others. To record
such a change, run this file.
"""

import inspect
import subprocess
import sys
from pathlib import Path

import unmask
import unmask.presentation
import unmask_widgets
from unmask.cli.arguments import build_parser

RECORD = Path(__file__).with_name("public_api.txt")
MODULES = (
    unmask,
    unmask.datasets,
    unmask.engines,
    unmask.identifiability,
    unmask.presentation,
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


def test_nothing_is_drawn_or_shown_until_asked_for():
    program = "import sys, unmask; str(unmask.detect([0.1, 5.0], unmask.Process())); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "unmask" in loaded
    assert not {"matplotlib", "ipywidgets", "unmask_widgets"} & set(loaded)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in public_api()), "utf-8")
