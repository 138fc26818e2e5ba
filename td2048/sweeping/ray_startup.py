"""The one place where Ray is started, or a cluster is joined.

A default `ray.init()` listens on the network, and its API server sends requests to cloud metadata
addresses, even with the dashboard and usage statistics off. Ours does neither.
"""

import atexit
import contextlib
import importlib.util
import ipaddress
import logging
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from td2048 import system
from td2048.errors import InputError, cause
from td2048.sweeping import janitor

OBJECT_STORE_BYTES = 80 * 2**20
_LEAVING_SECONDS = 3
_TOKEN = secrets.token_hex(32)  # One for each process, since Ray remembers the first that it is given.
_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}


def ray_is_installed() -> bool:
    """Ray is missing on systems for which it has no package, such as Intel Macs."""
    return importlib.util.find_spec("ray") is not None


# A process has one connection to Ray, so the sweeps of its threads take turns.
_ONE_AT_A_TIME = threading.Lock()
_first_settings: dict[str, str] = {}


@contextlib.contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    """Set environment variables, and afterwards put back what the caller had."""
    set_by_ray = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")
    before = {name: os.environ.get(name) for name in (*settings, *set_by_ray)}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _has_token() -> bool:
    """Whether the user has a token in any of the places where Ray looks for one."""
    in_environment = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    return bool(in_environment) or os.path.exists(os.path.expanduser("~/.ray/auth_token"))


@contextlib.contextmanager
def contained_ray(loopback: bool = True, fresh_token: bool = True) -> Iterator[Any]:
    """Import Ray and give it. Whatever it starts within this block has no API server.

    Args:
        loopback: Keep it from listening on any address but 127.0.0.1.
        fresh_token: Protect it with a random token of our own, in place of the user's.
    """
    settings = {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # Otherwise older versions print a tip about GPUs.
        "RAY_worker_niceness": "0",  # By default its workers get 3% of a core that another program wants.
    }
    if loopback:
        settings["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # It selects loopback on Linux too.
    if fresh_token:
        settings |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": _TOKEN}
    elif _has_token() and "RAY_AUTH_MODE" not in os.environ:
        settings["RAY_AUTH_MODE"] = "token"  # Without this, Ray before 2.61 ignores the token.
    if _first_settings and settings != _first_settings:
        raise InputError(
            "this Python process has already run a sweep with another ray.address, and Ray keeps the "
            "network settings and the token of the first; restart Python to change it"
        )
    _first_settings.update(settings)
    with _environment(settings), _without_api_server(loopback) as ray, _without_monitors():
        yield ray


@contextlib.contextmanager
def _without_api_server(loopback: bool) -> Iterator[Any]:
    import ray
    from ray._private import ray_constants, services

    start_api_server = getattr(services, "start_api_server", None)
    if start_api_server is None or (loopback and getattr(ray_constants, "ENABLE_RAY_CLUSTER", True)):
        raise InputError(
            f"Ray {ray.__version__} cannot be kept to this machine; install a version that td2048 lists, "
            "and do not import ray before td2048 has started it"
        )
    handler = signal.getsignal(signal.SIGTERM)
    services.start_api_server = lambda *_, **__: (None, None)
    try:
        yield ray
    finally:
        services.start_api_server = start_api_server
        if threading.current_thread() is threading.main_thread():  # There ray.init installs its own handler.
            signal.signal(signal.SIGTERM, handler)


@contextlib.contextmanager
def _without_monitors() -> Iterator[None]:
    """Leave out Ray's autoscaler and its forwarder of logs. We use neither, and each takes a second to start."""
    from ray._private.node import Node

    starters = {name: getattr(Node, name) for name in ("start_monitor", "start_log_monitor")}
    for name in starters:
        setattr(Node, name, lambda _: None)
    try:
        yield
    finally:
        for name, start in starters.items():
            setattr(Node, name, start)


@contextlib.contextmanager
def supervised_folder() -> Iterator[tuple[str, Callable[[], None]]]:
    """Give a short temporary path for Ray, and a function that notes the processes that Ray has started so far.

    Neither the folder nor those processes outlive the block, even if this process is killed.
    """
    # Ray opens its folder to all users, so that lies within one that only we can enter.
    folder = system.short_temp_folder("td2048-", "ray")
    command = [sys.executable, "-P", janitor.__file__, folder]
    with system.children_ignoring_sigterm():
        helper = subprocess.Popen(command, stdin=subprocess.PIPE, text=True, **system.outside_process_group())
    with helper:

        def note_processes() -> None:
            for child in psutil.Process().children():
                # Ray tells each of its servers the folder. Any other child is the caller's own.
                with contextlib.suppress(OSError, psutil.Error):
                    if child.pid != helper.pid and folder in " ".join(child.cmdline()):
                        for process in (child, *child.children(recursive=True)):
                            print(process.pid, file=helper.stdin, flush=True)

        try:
            yield os.path.join(folder, "ray"), note_processes
        finally:
            note_processes()


@contextlib.contextmanager
def _failing_as(kind: type[Exception], what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise kind(f"{what}: {cause(error)[:300]}") from None


@contextlib.contextmanager
def private_instance(cores: int, memory: int) -> Iterator[None]:
    """Run a Ray of our own within this block, with these cores and bytes, and on loopback only."""
    with _ONE_AT_A_TIME, supervised_folder() as (folder, note_processes):
        with (
            system.children_ignoring_sigterm(),
            contained_ray() as ray,
            _failing_as(ConnectionError, "Ray did not start"),
        ):
            ray.init(
                address="local",
                include_dashboard=False,
                num_cpus=cores,
                num_gpus=0,
                object_store_memory=OBJECT_STORE_BYTES,
                _memory=memory,
                _temp_dir=folder,
                **_QUIET,
            )
        try:
            note_processes()
            yield
        finally:
            note_processes()
            # Ray would ask each process with SIGTERM first, and wait a second in vain.
            if node := getattr(ray._private.worker, "_global_node", None):
                end_all = node.kill_all_processes
                node.kill_all_processes = lambda **how: end_all(**how | {"allow_graceful": False})
            ray.shutdown()


def _is_loopback(address: str) -> bool:
    """Whether an address is on this machine. Fails at once if nothing listens, where Ray would try for minutes."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdigit() or int(port) > 65535:
        raise InputError(f"ray.address={address} must be HOST:PORT of the cluster's head node, or auto")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=5) as connection:
            return ipaddress.ip_address(connection.getpeername()[0]).is_loopback
    except OSError as error:
        raise InputError(f"ray.address={address} cannot be reached: {cause(error)}") from None


@contextlib.contextmanager
def joined_cluster(address: str) -> Iterator[None]:
    """Be connected, within this block, to a cluster that the user started. Its token comes from the environment."""
    with _ONE_AT_A_TIME:
        with (
            contained_ray(loopback=address != "auto" and _is_loopback(address), fresh_token=False) as ray,
            _failing_as(InputError, f"ray.address={address} cannot be joined"),
        ):
            ray.init(address=address, **_QUIET)
        try:
            yield
        finally:
            # With the head node gone this would wait for a minute, and again as Python exits.
            atexit.unregister(ray.shutdown)
            leaving = threading.Thread(target=ray.shutdown, daemon=True)
            leaving.start()
            leaving.join(_LEAVING_SECONDS)
