"""The share of a seeded sample of small faults that the in-process tests notice.

    python -m benchmarks.mutation --seed 1 --sample 200

Needs the `mutation` extra. It works on a scratch copy of one commit, and on one core.
"""

import argparse
import ast
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

from benchmarks.mutation_tests import Suite

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("dsp", "monitor/core", "models/wear")
_BITWISE = ("_RShift", "_LShift", "_BitOr", "_BitAnd", "_BitXor")


@dataclass(frozen=True)
class Mutant:
    path: str
    line: int
    operator: str
    occurrence: int

    def applied_to(self, source):
        return mutate_code(source, get_operator(self.operator)(), self.occurrence)


def all_mutants(copy):
    """Whatever cosmic-ray's operators make, but for changes to type annotations."""
    classes = {name: get_operator(name) for name in sorted(operator_names())}
    operators = {name: kind() for name, kind in classes.items() if not kind.arguments()}
    for file in sorted(file for package in PACKAGES for file in (copy / package).rglob("*.py")):
        source = file.read_text()
        annotations = list(_annotation_spans(source))
        nodes = [node for node in ast_nodes(get_ast(source)) if node.type != "name"]
        for name, operator in operators.items():
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, start in enumerate(starts):
                if not any(first <= start < last for first, last in annotations):
                    yield Mutant(str(file.relative_to(copy)), start[0], name, occurrence)


def _annotation_spans(source):
    for node in ast.walk(ast.parse(source)):
        for field in ("annotation", "returns"):
            if hint := getattr(node, field, None):
                yield (hint.lineno, hint.col_offset), (hint.end_lineno, hint.end_col_offset)


def scratch_copy(commit, folder):
    copy = folder / "copy"
    copy.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", copy], input=archive, check=True)
    return copy


def is_killed(mutant, suite, budget_s):
    """Prints a survivor as a diff, and a killed mutant as progress."""
    source = (suite.copy / mutant.path).read_text()
    mutated = mutant.applied_to(source)
    killed, why = suite.judge(mutant.path, mutant.line, mutated, budget_s)
    place = f"{mutant.path}:{mutant.line} {mutant.operator.removeprefix('core/')}"
    if killed:
        print(f"killed {place} ({why})", file=sys.stderr, flush=True)
    else:
        old, new = (text.splitlines()[mutant.line - 1].strip() for text in (source, mutated))
        print(f"SURVIVED {place} ({why})\n  - {old}\n  + {new}", flush=True)
    return killed


def _share(kills):
    return f"{sum(kills)} of {len(kills)} ({sum(kills) / max(len(kills), 1):.1%})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--sample", type=int, default=200, help="how many mutants")
    parser.add_argument("--commit", default="HEAD")
    parser.add_argument("--budget-s", type=float, default=20, help="CPU time of tests a mutant")
    parser.add_argument("--keep", type=Path, help="keep each commit's coverage in this folder")
    args = parser.parse_args()
    commit = subprocess.check_output(["git", "rev-parse", args.commit], cwd=ROOT, text=True).strip()
    with tempfile.TemporaryDirectory() as temporary:
        copy = scratch_copy(commit, (args.keep or Path(temporary)).resolve() / commit)
        mutants = list(all_mutants(copy))
        suite = Suite(copy, PACKAGES)
        sample = random.Random(args.seed).sample(mutants, args.sample)
        kills = {mutant: is_killed(mutant, suite, args.budget_s) for mutant in sample}
    print(f"commit {commit[:7]}, seed {args.seed}, {len(mutants)} mutants to draw from")
    print(f"killed: {_share(list(kills.values()))}")
    # A bitwise operator between floats raises at once, so any test that gets there kills it.
    harder = [killed for mutant, killed in kills.items() if not mutant.operator.endswith(_BITWISE)]
    print(f"without those that put in a bitwise operator: {_share(harder)}")


if __name__ == "__main__":
    main()
