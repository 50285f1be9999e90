"""`swarmsim localise`."""

from pathlib import Path
from typing import Annotated

import typer

from swarmsim.cli.console import note
from swarmsim.errors import InputError

_KEYS = ("sigma", "scale", "outliers", "outlier_mean")


def command(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A table of time,robot,x,y,heading,other,range.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write: time,robot,other,x,y,sxx,sxy,syy.")],
    speed: Annotated[
        float, typer.Option(metavar="V", help="About how fast the things with no odometry move, in m/s.")
    ] = 0.0,
    anchor: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=X,Y", help="A fixed anchor's place. With three, it places each robot in the room."),
    ] = None,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the paths and estimates as a .png, .pdf or .svg.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace those files if they exist.")] = False,
) -> None:
    """Place teammates and beacons from a log of odometry and ranges, and say how noisy each link is."""
    from swarmsim.localisation.job import localise, typical_noise

    anchors = _anchors(anchor or [])
    found = localise(log, out, speed=speed, anchors=anchors, picture=picture, force=force)
    rows = [["link", *_KEYS]]
    for ends, keys in found.noise.items():
        link = " – ".join("".join(filter(str.isprintable, name)) for name in ends)
        rows.append([link, *(f"{keys[key]:.2g}" if key in keys else "-" for key in _KEYS)])
    if typical := typical_noise(found.noise):
        width = max(len(row[0]) for row in rows)
        for link, *cells in rows:
            print(
                link.ljust(width), *(cell.rjust(max(len(key), 6) + 1) for key, cell in zip(_KEYS, cells, strict=True))
            )
        print('\nFor a scenario:\n\n[sensing.noise]\nkind = "uwb"')
        print(*(f"{key} = {value:.2g}" for key, value in typical.items()), sep="\n", end="\n\n")
    else:
        print("No link has enough ranges to tell its noise.")
    note(f"Estimates: {out} ({len(found):,} row{'s' * (len(found) > 1)})")
    if picture:
        note(f"Picture: {picture}")


def _anchors(texts: list[str]) -> dict[str, tuple[float, float]]:
    anchors: dict[str, tuple[float, float]] = {}
    for text in texts:
        name, _, place = (part.strip() for part in text.rpartition("="))
        try:
            x, y = map(float, place.split(","))
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"--anchor {text}: give its name in the log and its place, such as A1=0.5,9.5.")
        if name in anchors:
            raise InputError(f"--anchor: {name} is given twice. Give each once.")
        anchors[name] = x, y
    return anchors
