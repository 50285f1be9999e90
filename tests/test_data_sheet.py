"""`sensing.data_sheet` changes what controllers are told, and nothing else."""

import numpy as np
import pytest

import swarmsim
from swarmsim import DataSheet, InputError, Simulation
from swarmsim.viewer.sliders import sliders_of, with_value
from tests.support import read_csv

TRUTH = DataSheet(sigma=0.05, scale=0.01, link_bias=0.08, outliers=0.03, outlier_mean=0.4, multipath=0.08)
SHEETS = [(True, TRUTH), (False, None), ({}, TRUTH), ({"sigma": 0, "offset": -1}, TRUTH._replace(sigma=0, offset=-1))]
TOLD = """
import numpy as np
import swarmsim

class Told(swarmsim.Controller):
    def step(self, sensors):
        return np.tile([self.team.noise.sigma, 0], (self.team.size, 1))
"""


@pytest.mark.parametrize(("sheet", "told"), SHEETS)
def test_it_changes_what_is_told_and_not_what_is_read_and_is_saved(sheet, told, here):
    scenario = swarmsim.load("lab", {"sensing.data_sheet": sheet, "steps": 2}, controller="sgdm")
    sim = Simulation(scenario)
    assert sim.team.noise == told
    assert (
        sim.sensors.target.read() == Simulation(swarmsim.load("lab", controller="sgdm")).sensors.target.read()
    ).all()
    swarmsim.run(scenario, out="out")
    assert Simulation("out/scenario.toml").team.noise == told
    assert Simulation(swarmsim.load("out/scenario.toml", {"sensing.data_sheet.sigma": 3})).team.noise.sigma == 3


def test_every_figure_of_a_data_sheet_can_be_stated():
    stated = {name: (k + 1) / 32 for k, name in enumerate(DataSheet._fields)}
    assert Simulation(swarmsim.load("tracking", {"sensing.data_sheet": stated})).team.noise == DataSheet(**stated)


def test_it_gives_a_data_sheet_to_a_users_noise_that_has_none():
    class Own(swarmsim.Noise):
        def error(self, measurement):
            return 0.0

    assert Simulation(swarmsim.load("tracking", {"sensing.noise": Own})).team.noise is None
    keys = {"sensing.noise": Own, "sensing.data_sheet.sigma": 2}
    assert Simulation(swarmsim.load("tracking", keys)).team.noise == DataSheet(sigma=2)


def test_it_is_set_from_the_command_line_and_swept_in_a_study(cli, here):
    (here / "told.py").write_text(TOLD)
    cli("run tracking --controller told.py:Told --set steps=2 --set sensing.data_sheet.sigma=0.25 --out one")
    assert float(read_csv("one/runs.csv")[0]["top_speed"]) == 0.25
    for name, sweep in (
        ("key", '"sensing.data_sheet.sigma" = [0.5, 2]'),
        ("whole", '"sensing.data_sheet" = [true, { sigma = 2 }]'),
    ):
        study = 'scenario = "tracking"\nruns = 1\n[set]\nsteps = 2\ncontroller = "told.py:Told"\n'
        study += f'sensing.noise = {{ kind = "gaussian", sigma = 0.5 }}\nsensing.data_sheet = true\n[sweep]\n{sweep}\n'
        (here / f"{name}.toml").write_text(study)
        cli(f"batch {name}.toml --out {name} --workers 1 --no-report")
        assert [float(row["top_speed"]) for row in read_csv(f"{name}/runs.csv")] == [0.5, 2]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ({"sigma": -1}, "sensing.data_sheet.sigma: -1 is out of range. Use at least 0."),
        ({"sigm": 1}, "sensing.data_sheet.sigm: unknown key. Did you mean 'sigma'?"),
        (0.05, "sensing.data_sheet: 0.05 is not true, false or a table. Write a table as { sigma = 0.05 }."),
        ("false", 'sensing.data_sheet: "false" is not true, false or a table. Write a table as { sigma = 0.05 }.'),
    ],
)
def test_a_bad_one_is_one_mistake_with_its_own_key(sheet, message):
    with pytest.raises(InputError) as raised:
        swarmsim.load("lab", {"sensing.data_sheet": sheet})
    assert str(raised.value) == f"lab: {message}"


@pytest.mark.parametrize(("sheet", "told"), SHEETS)
def test_a_slider_changes_the_truth_and_leaves_what_is_stated_and_what_is_in_flight(sheet, told):
    scenario = swarmsim.load("lab", {"sensing.data_sheet": sheet}, controller="sgdm")
    slider = next(each for each in sliders_of(scenario) if each.key == "sensing.noise.multipath")
    assert (slider.label, slider.reading, slider.high) == ("multipath", "0.08 m", 0.5)
    turned, left = Simulation(scenario), Simulation(scenario)
    for step in range(6):
        if step == 3:
            turned.retune(with_value(with_value(scenario, "sensing.noise.sigma", 0.3), slider.key, 0.2))
        for sim in (turned, left):
            sim.step(np.full((8, 2), 0.02))
    assert (turned.state.agents == left.state.agents).all()
    assert turned.team.noise == (told and told._replace(sigma=told.sigma and 0.3, multipath=0.2))
