from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.terminal import complain, print_table, progress_bar


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write demo.png, .pdf and .csv.")] = Path(
        "demo"
    ),
) -> None:
    """See 200 bees choose among three sites under a low, a high and a rising r."""
    from experiments.comparison import prediction
    from experiments.reports import demo
    from experiments.storage import files
    from swarm.results.summary import rows

    files.output_folder(out, [], overwrite=True)  # the demo's files are the same every time
    with progress_bar("simulating") as progress:
        results = demo.demo(out, progress)

    columns = []
    for runs in results.values():
        cells = {name: f"{value} ({interval})" for name, value, interval, _ in rows(runs.summary())}
        ode = prediction.prediction(prediction.mean_field_of(runs, [0]))
        when = "" if ode["ode_winner"] == "undecided" else f" at t = {ode['ode_time']:.3g}"
        columns.append(cells | {"mean field": ode["ode_winner"] + when})
    shown = ("p_best", "p_wrong", "p_undecided", "time_restricted_mean", "signals", "mean field")
    print(f"{demo.PROBLEM}.\nIn brackets: 95% intervals.\n")
    print_table(["", *results], ([name, *(column[name] for column in columns)] for name in shown))
    complain(f"\nwrote {out / 'demo.png'}, with demo.pdf and demo.csv beside it")
