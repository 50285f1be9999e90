"""Streaming frames to an MP4 or GIF file."""

import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any

import imageio_ffmpeg
import pygame

from swarmsim.engine.resources import usable_cores
from swarmsim.errors import InputError, RunError
from swarmsim.interrupts import signals_blocked
from swarmsim.render.yuv import yuv420
from swarmsim.results.folder import free_name, not_replaced

_H264 = (
    # FFmpeg 7.1 and later take these tags from the frames, and ignore the flags for them.
    *("-vf", "setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709"),
    *("-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-pix_fmt", "yuv420p", "-movflags", "+faststart"),
    # There are no cuts or fades to look for, and marks move only a few pixels.
    *("-x264-params", "scenecut=0:b-adapt=0:weightp=0:weightb=0:me=dia:subme=1"),
)
_LOSSLESS = ("-c:v", "libx264rgb", "-preset", "ultrafast", "-qp", "0")
_MOST_THREADS = 8
# In a group of its own, ffmpeg does not get the terminal's Ctrl-C, and can finish the file.
_OWN_GROUP: dict[str, Any] = {"creationflags": 0x200} if sys.platform == "win32" else {"start_new_session": True}


def canvas(size: tuple[int, int]) -> pygame.Surface:
    """A surface whose bytes are in the order that the encoder expects."""
    return pygame.Surface(size, depth=32, masks=(0xFF0000, 0xFF00, 0xFF, 0))


class Encoder:
    """Writes aside, and takes the file's name on closing: after an error or Ctrl-C too, if there is a frame.

    A thread feeds ffmpeg from a short queue, so drawing and encoding overlap and memory stays flat.
    """

    def __init__(self, path: Path, size: tuple[int, int], fps: int) -> None:
        self.path, self.size, self.frames = path, size, 0
        try:
            if path.is_dir():
                raise InputError(f"{path}: a folder, not a file. Name the video's file.")
            self._aside = tempfile.TemporaryDirectory(dir=path.parent, prefix=".swarmsim-")
        except OSError as error:
            cure = "Make the folder first" if isinstance(error, FileNotFoundError) else "Choose another path"
            raise InputError(f"{path}: the video cannot be written there ({error.strerror}). {cure}.") from None
        folder, self._is_gif = Path(self._aside.name).absolute(), path.suffix.lower() == ".gif"
        self._draft, self._log = folder / "frames.mp4", folder / "log"
        colours, codec = ("bgr0", _LOSSLESS) if self._is_gif else ("yuv420p", _H264)
        source = ("-f", "rawvideo", "-pix_fmt", colours, "-s", f"{size[0]}x{size[1]}", "-r", str(fps), "-i", "-")
        threads = min(max(usable_cores() - 1, 1), _MOST_THREADS)  # drawing needs a core to itself
        try:
            self._process = self._ffmpeg(*source, *codec, "-threads", str(threads), self._draft.name)
        except (OSError, RuntimeError) as error:
            self._aside.cleanup()
            raise InputError(f"{path}: ffmpeg cannot be started ({error}). Reinstall imageio-ffmpeg.") from None
        self._queue: queue.Queue[bytes | memoryview | None] = queue.Queue(maxsize=3)
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._feeder.start()

    def __enter__(self) -> "Encoder":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def add(self, frame: pygame.Surface) -> None:
        """Append a `canvas` of the video's size."""
        if self._process.poll() is not None:
            raise self._failure()
        self._queue.put(frame.get_buffer().raw if self._is_gif else yuv420(frame))
        self.frames += 1

    def close(self) -> None:
        with self._aside:
            self._queue.put(None)
            self._feeder.join()
            if self._process.wait() and self.frames:
                raise self._failure()
            if self.frames:
                try:
                    self._put_in_place(self._to_gif() if self._is_gif else self._draft)
                except OSError as error:
                    raise RunError(f"{self.path}: the video could not be written ({error.strerror}).") from None

    def _put_in_place(self, video: Path) -> None:
        try:
            video.replace(self.path)
        except PermissionError as error:
            kept = video.rename(free_name(self.path.with_stem(f"{self.path.stem}-new")))
            raise RunError(f"{not_replaced(self.path, error)} It is unchanged, and the new video is {kept}.") from None

    def _feed(self) -> None:
        assert self._process.stdin
        for frame in iter(self._queue.get, None):
            with suppress(OSError):  # ffmpeg has died, which `add` and `close` report
                self._process.stdin.write(frame)
        with suppress(OSError):
            self._process.stdin.close()

    def _to_gif(self) -> Path:
        """Two passes, because making the palette in one would keep every frame in memory."""
        for arguments in (
            ("-vf", "palettegen=max_colors=128", "palette.png"),
            ("-i", "palette.png", "-lavfi", "paletteuse=dither=none:diff_mode=rectangle", "frames.gif"),
        ):
            process = self._ffmpeg("-nostdin", "-i", self._draft.name, *arguments)
            process.communicate()
            if process.returncode:
                raise self._failure()
        return self._draft.with_suffix(".gif")

    def _ffmpeg(self, *arguments: str) -> subprocess.Popen[bytes]:
        # It runs in the folder aside, so no name of the user's can be taken for an option or a protocol.
        with self._log.open("ab") as log, signals_blocked(sigterm_too=True):
            command = [imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "error", "-y", *arguments]
            return subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, cwd=self._log.parent, **_OWN_GROUP
            )

    def _failure(self) -> RunError:
        said = self._log.read_text(errors="replace").strip().splitlines()
        return RunError(f"{self.path}: the video could not be written ({said[0] if said else 'ffmpeg stopped'}).")
