"""How a run's processes stop: by one KeyboardInterrupt, whoever asks and however often."""

import os
import signal
import threading
import time
from pathlib import Path
from typing import Any

from bimcore.pipeline.lock import TOKEN, is_over


def stopping_signals() -> list[signal.Signals]:
    """Those that stop a run. A hang-up counts unless it is ignored already, as under ``nohup``."""
    ignored = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([] if ignored else [signal.SIGHUP])]


def stop_on_signal(grace: float) -> None:
    """Interrupt at the first signal, and allow ``grace`` undisturbed seconds for closing."""
    names = stopping_signals()

    def interrupt(*_: Any) -> None:
        for name in names:
            signal.signal(name, signal.SIG_IGN)
        timer = threading.Timer(grace, os._exit, [1])
        timer.daemon = True
        timer.start()
        raise KeyboardInterrupt

    for name in names:
        signal.signal(name, interrupt)


def interrupt_main_thread() -> None:
    """Stop this process from another thread, as Ctrl-C would."""
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def stop_with_run(folder: Path) -> None:
    """Interrupt this process once the run that started it is over."""

    def watch(token: str) -> None:
        while not is_over(folder, token):
            time.sleep(1)
        interrupt_main_thread()

    if token := os.environ.get(TOKEN):
        threading.Thread(target=watch, args=[token], daemon=True).start()
