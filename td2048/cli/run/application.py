"""Starting Hydra for `td2048 run`, after checking what was typed."""

import argparse
import contextlib
import os
import secrets
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from td2048.cli.run.help import short_help, whole_help
from td2048.config.key_names import all_keys
from td2048.config.limits import require_few_interpolations
from td2048.config.presets import check_config_dir, packaged
from td2048.errors import InputError, suggestion

_FLAGS_WITH_VALUES = (
    "--cfg -c",
    "--package -p",
    "--config-path -cp",
    "--config-name -cn",
    "--experimental-rerun",
)
_OTHER_FLAGS = ("--hydra-help", "--version", "--resolve", "--run", "-r")


class _PastHydra(BaseException):
    """Carries an error out of a job. Hydra would print a line of its own above any ordinary exception."""


def _refuse_unknown_flag(flag: str, following: list[str]) -> NoReturn:
    name, _, value = flag.lstrip("-").partition("=")
    name = name.replace("-", "_")
    if not value:
        value = following[0] if following and not following[0].startswith("-") else "VALUE"
    advice = f"Write {name}={value}." if name in all_keys() else suggestion(name, all_keys(), False)
    raise InputError(f"{flag} is not a flag; settings are KEY=VALUE, without dashes. {advice}")


def _split(arguments: list[str], program: str) -> tuple[argparse.Namespace, list[str], list[str]]:
    """Sort what was typed, in any order, into our own flags, Hydra's other flags, and the KEY=VALUE words."""
    parser = argparse.ArgumentParser(program, add_help=False, allow_abbrev=False, usage="%(prog)s --help")
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--help-all", action="store_true")
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--config-dir", "-cd", type=Path)
    for names in _FLAGS_WITH_VALUES:
        parser.add_argument(*names.split(), action="append", dest=names.split()[0])
    parser.add_argument("--info", "-i", action="append", dest="--info", nargs="?", const="all")
    known, rest = parser.parse_known_args(arguments)

    flags, words = [], []
    for position, word in enumerate(rest):
        if not word.startswith("-"):
            words.append(word)
        elif word in _OTHER_FLAGS:
            flags.append(word)
        else:
            _refuse_unknown_flag(word, rest[position + 1 :])
    flags += [
        f"{name}={values[-1]}" for name, values in vars(known).items() if name.startswith("-") and values
    ]
    return known, flags, words


@contextlib.contextmanager
def _without_checks_of_help_texts() -> Iterator[None]:
    """From Python 3.14 on, argparse rejects one of Hydra's help texts, which is no string. We never show those."""
    parser: Any = argparse.ArgumentParser
    check = getattr(parser, "_check_help", None)
    parser._check_help = lambda *_: None
    try:
        yield
    finally:
        if check:
            parser._check_help = check


def _run_hydra(arguments: list[str]) -> None:
    import hydra
    from hydra.core.plugins import Plugins

    from hydra_plugins.td2048_plugin import GridSweeper, RayLauncher
    from td2048.cli.run.command import current_command
    from td2048.cli.run.composing import hydra_errors_as_one_line
    from td2048.cli.run.other_launchers import collect_notes

    # Hydra's own search does not find the plugins of an editable install.
    for plugin in (GridSweeper, RayLauncher):
        Plugins.instance().register(plugin)

    notes_name = f"jobs-{secrets.token_hex(8)}"  # The folder where the jobs of another launcher report back.

    def task(config: Any) -> float:
        try:
            return current_command().run_here(config, notes_name)
        except Exception as error:
            raise _PastHydra from error

    task.command = current_command  # type: ignore[attr-defined]
    application = hydra.main(str(packaged("conf")), "config", version_base="1.3")(task)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Raise errors to us instead of printing them.
    sys.argv[1:] = arguments
    with hydra_errors_as_one_line(), _without_checks_of_help_texts():
        try:
            application()
        except _PastHydra as carrier:
            raise carrier.__cause__ or carrier from None
        finally:
            if places := current_command().places:
                collect_notes(current_command().runs, notes_name, *places)


def _hydra_arguments(known: argparse.Namespace, flags: list[str], typed: list[str]) -> list[str]:
    """The command line as Hydra is to get it: checked, quoted, and with --multirun if it is a sweep."""
    from td2048.cli.run.config_source import offer_patterns
    from td2048.cli.run.overrides import key_of, normalised, parsed, patterns_in

    require_few_interpolations(" ".join(typed))
    words = list(map(normalised, typed))
    studies = [word for word in words if key_of(word) == "sweeps" and parsed(word).value() is not None]
    has_multirun_key = any(
        key_of(word) == "hydra.mode" and parsed(word).value() == "MULTIRUN" for word in words
    )
    multirun = known.multirun or has_multirun_key or (studies and not flags)
    config_dirs = [*filter(None, [known.config_dir]), *map(Path, vars(known)["--config-path"] or [])]
    offer_patterns(patterns_in(words), config_dirs)
    for word, as_typed in zip(words, typed, strict=True):
        if parsed(word).is_sweep_override() and (word in studies or key_of(word) == "out"):
            raise InputError(f"{as_typed}: give one value for {key_of(word)} at a time")
        if parsed(word).is_sweep_override() and not multirun:
            raise InputError(f"{as_typed} gives several values; add -m to run them all")

    if any(flag.startswith(("--cfg", "--info")) for flag in flags):  # These show only what all runs share.
        words = [
            word for word in words if not parsed(word).is_sweep_override() and key_of(word) != "hydra.mode"
        ]
    elif multirun:
        flags = [*flags, "--multirun"]
    if known.config_dir:
        flags = [*flags, f"--config-dir={known.config_dir}"]
    return [*words, *flags]


def run(arguments: list[str], program: str) -> int:
    """Carry out `td2048 run` with these arguments, and return the exit status."""
    if {"-sc", "--shell-completion"} & set(arguments):  # Its words are Hydra's own, such as install=bash.
        _run_hydra(arguments)
        return 0
    known, flags, typed = _split(arguments, program)
    config_dirs = [known.config_dir] if known.config_dir else []
    for folder in config_dirs:
        check_config_dir(folder)
    if known.help or known.help_all:
        print(whole_help(config_dirs) if known.help_all else short_help(program))
        return 0

    from td2048.cli.run.command import current_command
    from td2048.cli.run.overrides import surprises
    from td2048.cli.sweep_ending import run_to_end

    command = current_command()
    command.notes = list(surprises(typed))
    command.runs.manifest.command = f"{program} {shlex.join(arguments)}"
    return run_to_end(command.runs, lambda: _run_hydra(_hydra_arguments(known, flags, typed)))
