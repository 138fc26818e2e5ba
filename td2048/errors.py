"""Errors as users see them: one line that names the cause, and suggests what to type."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting or a file that td2048 cannot use. The message names the cause.

    It is a ValueError. The command line prints it as one line, and ends with exit status 2.

    Example:
        >>> try:
        ...     td2048.train(alpah=0.1)
        ... except td2048.InputError as error:
        ...     print(error)
        alpah is not a key. Did you mean alpha?
    """


class TrunkFailedError(Exception):
    """An earlier phase of a run has failed. The message says which, and why."""


# For each of our words, what people call it elsewhere. Similar spelling would not find these.
_SYNONYMS = {
    "alpha": "lr learning_rate learningrate learning-rate rate step_size stepsize eta",
    "episodes": "epochs epoch games n_games num_games num_episodes n_episodes total iterations iters train_games",
    "moves": "steps timesteps total_steps max_steps",
    "seed": "random_seed",
    "seeds": "n_seeds num_seeds repeats runs",
    "eval.games": "test_games eval_games test test_episodes eval_episodes test.games eval.episodes",
    "eval.depth": "depth search_depth ply plies expectimax search",
    "init": "weights load resume checkpoint pretrained model load_weights",
    "lam": "lambda lambda_ lmbda td_lambda",
    "gamma": "discount discount_factor",
    "epsilon": "eps exploration",
    "pattern": "network net patterns features tuple tuples",
    "out": "output outdir out_dir output_dir save save_dir results",
    "workers": "jobs n_jobs processes cores cpus",
    "v_init": "optimistic initial_value init_value vinit",
    "batch": "batch_size",
    "board": "size board_size",
    "state": "beforestate before before_state before-state prestate s",
    "afterstate": "after after_state after-state poststate",
    "q": "q-learning qlearning q_learning action",
    "tc": "coherence temporal_coherence tcl",
    "td": "sgd td0 plain",
}
_ADVICE = {
    "resume": " The same command resumes by itself.",
}


def suggestion(word: str, known: Iterable[str], list_all: bool = True) -> str:
    """A sentence that points from a mistyped word to one of the `known` ones.

    If none is close, it lists them all, or with `list_all=False` points to the help.
    """
    known = list(known)
    for right in known:
        if word.lower() in (right.lower(), *_SYNONYMS.get(right, "").split()):
            return f"Did you mean {right}?{_ADVICE.get(word, '')}"
    if close := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(known)}." if list_all else "td2048 run --help-all lists all keys."


def cause(error: BaseException) -> str:
    """An exception as one line. Its type is named only if its message does not speak for itself."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {error.filename}" if error.filename else "")
    message = " ".join(str(error).split())
    if isinstance(error, InputError | TrunkFailedError | ArithmeticError | ConnectionError):
        return message
    return f"{type(error).__name__}: {message}"
