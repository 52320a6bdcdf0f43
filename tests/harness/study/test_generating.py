"""`[[generate]]`: sweeps, a user's generator, and which networks share a drop."""

import pickle
import shutil
import tracemalloc

import numpy as np
import pytest

import d2dbench
from commands import cli, is_alive, start, wait_for
from d2d_instances import InputError, generate, save_network
from d2dbench.study.suites import gather

DROP = """
import numpy as np
from neighbour import NOISE

def make(pairs, cellular, seed, own_gain=5.0):
    print("chatter")
    gain = np.random.default_rng(seed).random((pairs, pairs, 1))
    gain[range(pairs), range(pairs)] = own_gain
    return {"pair_to_pair": gain, "power_levels": [1], "noise": NOISE}

def raises(pairs, cellular, seed):
    return 1 / 0

def forgets(pairs, cellular, seed):
    pass

def negative(pairs, cellular, seed):
    return make(pairs, cellular, seed, -1)

def unseeded(pairs, cellular, seed, noise=1):
    return {"pair_to_pair": np.random.rand(pairs, pairs, 1), "power_levels": [1], "noise": noise}

def one_user(pairs, cellular, seed):
    gain = np.random.default_rng(seed).random((1, 1))
    return {"cellular_gain": gain, "cellular_power": 1, "pair_to_pair": [[1]], "power_levels": [1]}

def anything(pairs, cellular, seed, **keywords):
    return make(pairs, cellular, seed, keywords.get("circuit_power", 1))

def fresh_generator(pairs, cellular, seed):
    return make(pairs, cellular, None)

CALLS, AT_LOAD = [], np.random.default_rng().uniform(1, 2)

def counts(pairs, cellular, seed):
    CALLS.append(seed)
    return make(pairs, cellular, seed, len(CALLS))

def drawn_at_load(pairs, cellular, seed):
    return make(pairs, cellular, seed, AT_LOAD)
"""


@pytest.fixture
def cases(tmp_path):
    (tmp_path / "drop.py").write_text(DROP)
    (tmp_path / "neighbour.py").write_text("NOISE = 0.5")

    def of(*tables):
        text = "".join(f"[[generate]]\n{table}\n" for table in tables).replace("; ", "\n")
        (tmp_path / "study.toml").write_text(text)
        return gather([tmp_path / "study.toml"]).cases

    return of


def test_a_list_sweeps_the_same_seeds(cases):
    found = cases("family = 'underlay'; pairs = 4; cellular = 2; radius = [250, 500]; min_sinr_db = 10; seeds = [3, 7]")
    assert [(case.parameter, case.setting, case.drop) for case in found] == [
        ("radius", radius, f"underlay-4x2-s{seed}") for radius in (250, 500) for seed in (3, 7)
    ]
    assert found[1].network.content_id == generate("underlay", 4, 2, seed=7, radius=250, min_sinr_db=10).content_id
    assert found[1].network.min_sinr == pytest.approx(10)
    assert found[2].network.positions["cellular"] == pytest.approx(2 * found[0].network.positions["cellular"])


def test_no_curve_mixes_networks_that_differ_in_something_else(cases):
    found = cases(
        "family = 'square'; pairs = [3, 4]; side = [100, 200]", "family = 'square'; pairs = 3; noise = [1, 2]"
    )
    assert [(case.parameter, case.setting) for case in found] == [
        *((f"pairs at side={side}", pairs) for side in (100, 200) for pairs in (3, 4)),
        ("noise", 1),
        ("noise", 2),
    ]


def test_a_setting_at_its_default_poses_the_same_problem_as_the_others(cases):
    found = cases("family = 'macro'; pairs = 3; cellular = 2; sinr_gap = [1, 2]")
    assert [case.problems for case in found] == [("sum-rate",)] * 2


def test_a_users_generator_takes_its_own_keywords_and_any_scalar_field(cases, capsys):
    found = cases("family = 'drop.py:make'; pairs = 3; own_gain = [2, 9]; sinr_gap_db = 10; seeds = 2")
    assert [case.network.pair_to_pair[1, 1, 0] for case in found] == [2, 2, 9, 9]
    assert found[3].network.pair_to_pair[0, 1, 0] == np.random.default_rng(1).random(2)[1]
    assert (found[0].network.noise, found[0].network.sinr_gap) == pytest.approx((0.5, 10))
    assert found[0].drop == found[2].drop != found[1].drop
    assert len({case.network.name for case in found}) == 4
    assert not capsys.readouterr().out


def test_a_generator_that_forgets_its_seed_still_has_the_same_drops_at_each_setting(cases):
    found = cases("family = 'drop.py:unseeded'; pairs = 2; noise = [1, 2]; seeds = 2")
    gains = [case.network.pair_to_pair.tolist() for case in found]
    assert gains[0] == gains[2] != gains[1] == gains[3]


def test_generate_makes_the_same_network_from_a_users_generator_as_a_suite(cases, tmp_path, monkeypatch):
    (case,) = cases("family = 'drop.py:make'; pairs = 3; own_gain = 2; sinr_gap_db = 10; seeds = [4]")
    monkeypatch.chdir(tmp_path)
    cli("generate", "drop.py:make", "--pairs=3", "--seed=4", "--set=own_gain=2", "--set=sinr_gap_db=10", "--out=a.json")
    made = d2dbench.generate("drop.py:make", np.int64(3), seed=4, own_gain=2, sinr_gap_db=10)
    for network in (made, d2dbench.load_network("a.json")):
        assert (network.name, network.content_id) == (case.network.name, case.network.content_id)


def test_an_edit_of_the_generators_helper_is_seen(cases, tmp_path):
    cases("family = 'drop.py:make'; pairs = 2")
    (tmp_path / "neighbour.py").write_text("NOISE = 0.125")
    assert cases("family = 'drop.py:make'; pairs = 2")[0].network.noise == 0.125


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("family = 'square'", "lacks pairs"),
        ("family = 'square'; pairs = []", "pairs: found an empty list"),
        ("family = 'square'; pairs = 3; seed = 4", "seeds = "),
        ("family = 'square'; pairs = 3; seeds = 0", "seeds: found 0"),
        ("family = 'square'; pairs = 3; sides = [1, 2]", "'sides'.*side"),
        ("family = 'square'; pairs = 3; side = [100, 'wide']", "side: found 'wide'"),
        ("family = 'square'; pairs = [3, 4]; seeds = 100000", "200,000 networks"),
        ("family = 'square'; pairs = 3; seeds = { form = 1, count = 2 }", "Did you mean 'from'"),
        ("family = 'square'; pairs = 3; seeds = { from = -1, count = 2 }", "seeds: found"),
        ("family = 'square'; pairs = [3, 4]; side = [99]; together = ['pairs', 'side']", "2 for pairs, 1 for side"),
        ("family = 'square'; pairs = [3, 4]; side = 99; together = ['pairs', 'side']", "side must be a list"),
        ("family = 'square'; pairs = [3, 4]; together = ['pairs', 'side']", "key in together 'side'"),
        ("family = 'square'; pairs = [3, 3]; side = [98, 99]; together = ['pairs', 'side']", "pairs has 3 twice"),
        ("family = 'square'; pairs = [3, 4]; together = 'pairs'", "two or more keys"),
        ("family = 'drop.py:make'; pairs = 3; csi = 'path-loss'", "observed_pair_to_pair"),
        ("family = 'gone.m'; pairs = 3", "no file .*gone.m"),
        ("family = 3; pairs = 3", "family"),
        ("family = 'drop.py'; pairs = 3", "drop.py:make"),
        ("family = 'gone.py:make'; pairs = 3", "no file .*gone.py"),
        ("family = 'drop.py:mak'; pairs = 3", "'mak'.*make"),
        ("family = 'drop.py:make'; pairs = 3; own_gian = 1", "'own_gian'.*own_gain"),
        ("family = 'drop.py:raises'; pairs = 3", r"ZeroDivisionError.*drop.py, line 12"),
        ("family = 'drop.py:forgets'; pairs = 3", "returned None; expected a dict"),
        ("family = 'drop.py:negative'; pairs = 3", r"seed=0\): pair_to_pair"),
    ],
)
def test_a_mistake_is_named(cases, table, message):
    with pytest.raises(InputError, match=message):
        cases(table)


def test_variants_share_a_drop_however_they_are_given(tmp_path):
    save_network(generate("macro", 4, 2, uplink=True), tmp_path / "saved.json")
    targets = ["macro-4x2-s0", "macro-4x2-shannon-s0", generate("macro", 4, 2, levels=3), tmp_path / "saved.json"]
    assert [case.drop for case in gather(targets).cases] == ["macro-4x2-s0"] * 4


def test_a_users_networks_share_a_drop_by_their_gains_and_not_their_names():
    network = generate("rayleigh", 4)
    first, second = (network.replace(pair_to_pair=network.pair_to_pair + shift) for shift in (1, 2))
    drops = [case.drop for case in gather([network, first, second, first.replace(name="noisy", noise=9)]).cases]
    assert len(set(drops)) == 3
    assert drops[1] == drops[3]


def test_a_suite_names_a_problem_by_a_file_beside_it(tmp_path):
    (tmp_path / "study.toml").write_text("problems = ['own.py:Missing']")
    (tmp_path / "own.py").write_text("")
    with pytest.raises(InputError, match="subclass of Problem 'Missing'"):
        gather([tmp_path / "study.toml"])


def test_lists_move_together(cases):
    found = cases(
        "family = 'square'; side = [100, 200]; pairs = [2, 8]; noise = [1, 2]; together = ['pairs', 'side']",
    )
    assert [(case.parameter, case.setting, case.network.name) for case in found] == [
        (f"pairs at noise={noise}", pairs, f"square-{pairs}x0-noise={noise}-side={side}-s0")
        for noise in (1, 2)
        for pairs, side in ((2, 100), (8, 200))
    ]


def test_two_densities_are_two_sweeps(cases):
    table = "family = 'square'; pairs = [2, 8]; side = {}; together = ['pairs', 'side']"
    assert len({case.parameter for case in cases(table.format([100, 200]), table.format([200, 400]))}) == 2


def test_a_range_of_seeds(cases):
    found = cases("family = 'rayleigh'; pairs = 2; seeds = { from = 1000, count = 2 }")
    assert [case.network.name for case in found] == ["rayleigh-2x0-s1000", "rayleigh-2x0-s1001"]


def test_a_sweep_over_folders(tmp_path):
    for folder, gain in (("near", 4), ("far", 1)):
        for seed in range(2):
            save_network(generate("rayleigh", 2, seed=seed, own_gain=gain), tmp_path / folder / f"{seed}.json")
    suite = tmp_path / "study.toml"
    suite.write_text("[[sweep]]\nparameter = 'distance'\nfolders = { 0.5 = 'near', -2 = 'far', edge = 'far' }")
    found = gather([suite]).cases
    assert [(case.parameter, case.setting) for case in found[::2]] == [("distance", at) for at in (0.5, -2, "edge")]
    assert found[1].network.content_id == generate("rayleigh", 2, seed=1, own_gain=4).content_id
    for table, message in (
        ("parameter = 'd'\nfolder = { 1 = 'near' }", "Did you mean 'folders'"),
        ("folders = { 1 = 'near' }", "parameter: found None"),
        ("parameter = 'd'\nfolders = ['near']", "expected such as"),
        ("parameter = 'd'\nfolders = { 1 = 'near', 1.0 = 'far' }", "TOML"),
        ("parameter = 'd'\nfolders = { 1 = 'near', '1.0' = 'far' }", "twice"),
        ("parameter = 'd'\nfolders = { 1 = 'gone' }", "gone: No such file"),
    ):
        suite.write_text(f"[[sweep]]\n{table}")
        with pytest.raises(InputError, match=message):
            gather([suite])


def test_any_generator_takes_an_error_in_its_gains(cases):
    exact, small, large = (
        case.network for case in cases("family = 'drop.py:make'; pairs = 3; csi_error_db = [0, 1, 4]")
    )
    assert exact.content_id == small.perfect().content_id == large.perfect().content_id
    errors = [np.log(network.observed_pair_to_pair / exact.pair_to_pair) for network in (small, large)]
    assert errors[1] == pytest.approx(4 * errors[0])
    assert errors[0].all()


def test_require_feasible_counts_the_draws_that_it_rejects(cases):
    table = "family = 'drop.py:one_user'; pairs = 1; cellular = 1; min_cellular_sinr = 0.5; seeds = 8"
    plain, kept = cases(table), cases(table + "; require_feasible = true")
    assert all(case.network.cellular_gain >= 0.5 for case in kept)
    assert [case.redraws > 0 for case in kept] == [case.network.cellular_gain[0, 0] < 0.5 for case in plain]
    assert 0 < sum(case.redraws > 0 for case in kept) < 8
    assert len({case.network.content_id for case in kept}) == 8


@pytest.mark.parametrize("function", ["fresh_generator", "counts", "drawn_at_load"])
def test_a_generator_that_answers_one_seed_in_two_ways_is_refused(cases, function):
    with pytest.raises(InputError, match="gave two different networks"):
        cases(f"family = 'drop.py:{function}'; pairs = 2")


@pytest.mark.slow
def test_pytorch_is_seeded_even_if_the_generator_imports_it_late(tmp_path):
    torch = pytest.importorskip("torch")
    (tmp_path / "late.py").write_text(
        "def make(pairs, seed):\n    import torch\n"
        "    return {'pair_to_pair': torch.rand(pairs, pairs), 'power_levels': [1]}"
    )
    cli("generate", "late.py:make", "--pairs=2", "--seed=7", "--out=a.json", cwd=tmp_path)
    expected = torch.rand(2, 2, generator=torch.Generator().manual_seed(7)).tolist()
    assert d2dbench.load_network(tmp_path / "a.json").pair_to_pair[..., 0].tolist() == expected


def test_a_key_that_changes_nothing_is_pointed_out(cases):
    with pytest.warns(d2dbench.InputWarning, match="every setting of radius gives the same networks"):
        cases("family = 'drop.py:anything'; pairs = 2; radius = [1, 2]")


def test_a_generator_keeps_a_key_that_has_since_become_a_field(cases):
    (case,) = cases("family = 'drop.py:anything'; pairs = 2; circuit_power = 3")
    assert case.network.pair_to_pair[0, 0, 0] == 3


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ("family = 'square'; pairs = 3; sedes = 2", "Did you mean 'seeds'"),
        ("family = 'drop.py:make'; pairs = 3; csi_eror_db = 1", "Did you mean 'csi_error_db'"),
        ("family = 'drop.py:make'; pairs = [3, 50000]", "found 50000 pairs"),
        ("family = 'drop.py:make'; pairs = 3; amplifier_efficiency = [0.5, 35]", "amplifier_efficiency: found 35"),
        ("family = 'square'; pairs = 3; seeds = 100000", "100,001 networks"),
    ],
)
def test_a_mistake_in_any_table_is_refused_before_the_first_network(cases, later, message):
    with pytest.raises(InputError, match=message):
        cases("family = 'drop.py:raises'; pairs = 3", later)


def test_too_many_runs_are_refused_before_the_first_network(cases, tmp_path):
    (tmp_path / "study.toml").write_text("[[generate]]\nfamily = 'drop.py:raises'\npairs = 3\nseeds = 1000")
    with pytest.raises(InputError, match="10,000,000 runs"):
        d2dbench.run(tmp_path / "study.toml", solvers="random", repeats=10_000)


@pytest.mark.parametrize("family", ["drop.py:make", "rayleigh"])
def test_a_study_holds_the_gains_of_a_few_networks(cases, monkeypatch, family):
    table = f"family = '{family}'; pairs = 100; seeds = 60; csi_error_db = 1"
    held = cases(table)[-1].network
    monkeypatch.setattr("d2dbench.study.spool.KEPT_BYTES", 0)
    tracemalloc.start()
    spooled = cases(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * 2 * held.pair_to_pair.nbytes
    sent = pickle.loads(pickle.dumps(spooled[-1].network))
    assert spooled[-1].network.content_id == sent.content_id == held.content_id
    assert not sent.deferred()


CHANNEL = """
function net = chan(pairs, cellular, seed, options)
radius = 1;
if isfield(options, 'radius'), radius = options.radius; end
disp('chatter');
net.cellular_gain = rand(cellular, 1) + 1;
net.pair_to_cellular = rand(pairs, 1);
net.cellular_to_pair = rand(cellular, pairs);
net.pair_to_pair = radius * eye(pairs) + triu(ones(pairs), 1);
net.power_levels = [1 2];
net.cellular_power = 1;
net.noise = seed + 1;
net.must_admit = (1:pairs) == 1;
net.fixed_cellular_channel = cellular:-1:1;
net.positions.transmitters = zeros(pairs, 2);
end
"""
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")


@needs_octave
def test_a_channel_model_in_octave(cases, tmp_path, capfd):
    (tmp_path / "chan.m").write_text(CHANNEL)
    found = cases("family = 'chan.m'; pairs = 3; cellular = 2; radius = [5, 7]; max_sinr_db = 10; seeds = 2")
    network = found[3].network
    assert network.pair_to_pair[..., 1].tolist() == [[7, 1, 1], [0, 7, 1], [0, 0, 7]]
    assert (network.noise, network.max_sinr, network.fixed_cellular_channel.tolist()) == (2, 10, [1, 0])
    assert (network.must_admit.tolist(), network.positions["transmitters"].shape) == ([True, False, False], (3, 2))
    gains = [case.network.cellular_gain.tolist() for case in found]
    assert gains[0] == gains[2] != gains[1] == gains[3]
    printed = capfd.readouterr()
    assert (printed.out, "chatter" in printed.err) == ("", True)


@needs_octave
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'radius'), radius = options.radius", "'radii'), r = options.radii", None),
        ("disp('chatter')", "error('no luck')", r"seed=0\): no luck \(chan.m, line 5\)"),
        ("net.noise", "net.nosie", "Did you mean 'noise'"),
        ("cellular:-1:1", "0:1", "count from 1"),
        ("disp('chatter')", "persistent n; n(end + 1) = 1; radius = numel(n)", "two different networks"),
        (", seed, options", "", "it has 2 arguments"),
    ],
)
def test_a_mistake_in_a_channel_model_is_named(cases, tmp_path, old, new, message):
    (tmp_path / "chan.m").write_text(CHANNEL.replace(old, new))
    with pytest.raises(InputError, match=message or "'radi'. Did you mean 'radii'"):
        cases("family = 'chan.m'; pairs = 3; cellular = 2" + ("" if message else "; radi = 2"))


@needs_octave
@pytest.mark.slow
def test_octave_does_not_outlive_a_killed_command(tmp_path):
    note = tmp_path / "pid.txt"
    hangs = f"dlmwrite('{note}', getpid(), 'precision', 10); pause(60)"
    (tmp_path / "chan.m").write_text(CHANNEL.replace("disp('chatter')", hangs))
    command = start("generate", tmp_path / "chan.m", "--pairs=2", "--cellular=1", "--out", tmp_path / "net.json")
    octave = int(wait_for(lambda: note.exists() and note.read_text()))
    command.kill()
    command.communicate()
    wait_for(lambda: not is_alive(octave), seconds=20)
