"""What --help adds to the options' own words: their groups, and examples."""

from typing import Any

from typer.core import TyperCommand

from experiments.inputs.parameters import PARAMETERS

TOPICS = {
    "The sites": "n v kappa qualities names available_from",
    "The swarm": "bees r k initial",
    "The decision": "quorum t_max target hold",
    "The method": "runs precision seed method tolerance",
    "Other rules of behaviour": "beta direct switching zealots zealot_share",
    "General rates, in place of qualities": "discovery abandonment recruitment inhibition conversion",
    "Bees that differ (method agents)": "noise estimate_min estimate_max clock delay_spread pace_spread",
    "Who hears whom (method agents)": "network listen assessment",
}
EXAMPLES = {
    "analyse": ["--n 3 --kappa 1 --r 3", "--qualities 5,4.5,2 --r 3 --out analysis"],
    "compare": ["--r 3 --bees 50 --runs 1000", "--r 3 --bees 100,400,1600 --out sizes"],
    "demo": ["--out demo"],
    "explore": ["--n 3 --kappa 0.9 --r 3", "grid --no-browser"],
    "export": ["--qualities 5,4.5,2 --r 3 --out model.xml"],
    "history": ["--r 3 --bees 50 --seed 1 --out story"],
    "paper": ["--figure 1 --figure 7 --out paper"],
    "run": ["--n 3 --kappa 0.9 --r 3", '--qualities 5,4.5,2 --r "1 + 2t" --quorum 75% --out up'],
    "stationary": ["--n 2 --kappa 1 --r 2 --bees 50 --out long_run"],
    "strategy": ["--out study", "--optimise ramp --out study"],
    "sweep": ["--r 1,2,3 --kappa 0.5,0.9 --out grid", "spec.toml --dry-run"],
}
_WIDEST_FLAG = 24  # a longer one has its help on the next line


def examples_of(command: str) -> str:
    return "\n".join(f"nestsite {command} {each}" for each in EXAMPLES.get(command, []))


class Grouped(TyperCommand):
    """Examples come first, then the command's own options, then the parameters by topic."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")
        records = {
            each.name: record for each in self.get_params(ctx) if (record := each.get_help_record(ctx))
        }
        topics = TOPICS if len(records.keys() & PARAMETERS.keys()) > 2 else {}
        groups = {
            title: [records.pop(name) for name in names.split() if name in records]
            for title, names in topics.items()
        }
        for title, rows in ({"Options": list(records.values())} | groups).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=_WIDEST_FLAG)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """It holds the examples, which would be lost below fifty options."""
