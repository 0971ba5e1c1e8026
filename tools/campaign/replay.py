"""One solve again, in detail, and as a problem file."""

import json
from pathlib import Path

import numpy as np

from tools.campaign.trials import Products, Trial, run_trial


def replay(name: str, flags: str, file: Path | None) -> bool:
    """Print a solve beside its verdict, and return whether it was right. The solves before it are repeated too."""
    trial, index = Trial.named(name)
    product = Products(flags).of(trial)
    if isinstance(product, str):
        raise SystemExit(product)
    batch, data, results, _, _, faults = run_trial(trial, product)
    verdicts = batch.verdicts
    with np.printoptions(precision=7, linewidth=200, threshold=10_000):
        print("The problem as it was drawn:")
        for field, values in batch.data.items():
            value = values[index]
            repeats = field in batch.shape.varying and (value == value[0]).all()
            print(f"  {field} = {(value[0] if repeats else value).tolist()}")
        print(f"The reference is {verdicts.status[index]}, objective {np.asarray(verdicts.objective)[index]:.12g}")
        print(f"[{batch.shape.decision} x] of the reference:\n{verdicts.z[index]}")
        print(f"The solver's error in those units:\n{results.z[index] - verdicts.z[index]}")
    print(
        f"{results.status[index]} in {results.iterations[index]} iterations, objective {results.objective[index]:.12g}"
    )
    print(": ".join(faults.get(index, ["right"])))
    if file:
        lists = {field: np.where(np.isfinite(v[index]), v[index], np.array(None)).tolist() for field, v in data.items()}
        file.write_text(json.dumps(product.keys | {"data": lists}) + "\n")
        print(f"{file} has the problem as the solver got it, without what earlier solves left behind.")
    return index not in faults
