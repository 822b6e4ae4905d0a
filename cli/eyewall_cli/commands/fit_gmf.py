"""`eyewall fit-gmf`: the coefficients of the built-in Ku-band model function."""

import json
from pathlib import Path
from typing import Annotated

import typer

from eyewall.errors import PassingFault

_BEAMS = {"hh": 46.0, "vv": 54.0}


def command(
    hh: Annotated[Path, typer.Argument(help="The HH table, in KNMI's layout.", exists=True, dir_okay=False)],
    vv: Annotated[Path, typer.Argument(help="The VV table.", exists=True, dir_okay=False)],
    out: Annotated[Path, typer.Argument(help="The JSON file to write.", dir_okay=False)],
) -> None:
    """Fit the compact Ku-band model function to a pair of tables, such as NSCAT-4DS."""
    from eyewall_scat_invert.gmf import ku
    from eyewall_scat_invert.gmf.table import read_table

    if out.exists() and (out.samefile(hh) or out.samefile(vv)):
        raise typer.BadParameter("it is one of the inputs", param_hint="OUT")
    entries = [f'"command": {json.dumps(f"eyewall fit-gmf {hh.name} {vv.name} {out.name}")}']
    for (name, incidence_deg), path in zip(_BEAMS.items(), (hh, vv), strict=True):
        table = read_table(str(path))
        coefficients = ku.fit(table).round(4) + 0.0
        error_db = ku.rms_error_db(ku.tabulate(coefficients), table, incidence_deg)
        print(f"{name.upper()} at {incidence_deg:.0f}°: {error_db:.3f} dB RMS over 3 to 50 m/s")
        rows = ",\n".join(json.dumps(row) for row in coefficients.reshape(-1, ku.TERMS[-1]).tolist())
        entries.append(f'"{name}": [\n{rows}\n]')
    try:
        out.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")
    except OSError as error:
        raise PassingFault(f"{out}: cannot be written: {error.strerror}") from error
