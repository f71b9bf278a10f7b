"""The problem file: decisions, load cases, bases, and what is refused."""

import pytest

from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import fingerprint
from hydraulics.problem import Option
from tests.support.town import save, town, write_network, write_problem


def labels(problem):
    return {each.name: [option.label for option in each.options] for each in problem.decisions}


def test_by_default_every_pipe_is_sized_for_time_zero_with_no_limits(tmp_path):
    problem = town(tmp_path)
    assert problem.space == 4**5
    assert problem.decisions[0].options[2] == Option(60, 0.2, 135)
    assert problem.decisions[0].options[2].label == "200 mm"
    assert problem.present_cost == 1000 * 60 + 900 * 45 + 500 * 30
    assert problem.loads[0].demand == pytest.approx([0.0025, 0.004, 0.004, 0])
    assert not problem.has_limits


def test_each_action_gives_its_options_and_other_pipes_stay(tmp_path):
    problem = town(
        tmp_path,
        """decisions = [
            {action = "replace", pipes = [7], steps = [-1, 0, 2], leave = true},
            {action = "rehabilitate", pipes = ["P2"], sizes = [100], cleaned_roughness = 115},
            {pipes = ["P1", "007"], group = "main", sizes = ["0.25 m", 150], roughness = 120},
        ]""",
    )
    assert labels(problem) == {
        "main": ["150 mm", "250 mm"],
        "P2": ["leave", "clean", "duplicate 100 mm"],
        "7": ["leave", "100 mm", "200 mm"],
    }
    assert problem.decisions[1].options[1:] == (
        Option(12, roughness=115),
        Option(30, duplicate_diameter=0.1, duplicate_roughness=130),
    )
    assert problem.option_costs[0, :2].tolist() == [1400 * 45, 1400 * 80]
    assert problem.option_sizing.roughness[0].tolist() == [120, 100, 120, 100, 100]


def test_a_block_without_pipes_takes_those_that_no_other_names(tmp_path):
    problem = town(tmp_path, 'decisions = [{sizes = [100]}, {action = "keep", pipes = ["P*"]}]')
    assert list(labels(problem)) == ["007", "7", "@x"]


def test_a_pipe_with_no_cleaning_price_is_not_cleaned_and_that_is_said(tmp_path):
    problem = town(tmp_path, '[[decisions]]\naction = "rehabilitate"\npipes = ["P1"]')
    assert "clean" not in labels(problem)["P1"]
    assert "200 mm have no cleaning cost" in problem.warnings[0]


@pytest.mark.parametrize(
    ("load", "time_s", "litres"),
    [
        ("hour = 1", 3600, [5, 8, 4, 0]),
        ('hour = "7:30"', 27_000, [7.5, 12, 4, 0]),
        ('hour = "peak"', 7200, [10, 16, 4, 0]),
        ("multiplier = 2", 0, [5, 8, 8, 0]),
        ('multiplier = 2\ndemands = {007 = 1}\nextra_demands = {7 = "36 m3/h"}', 0, [5, 1, 18, 0]),
    ],
)
def test_a_load_case_follows_its_hour_multiplier_and_demands(tmp_path, load, time_s, litres):
    (case,) = town(tmp_path, f"[[loads]]\n{load}").loads
    assert case.time_s == time_s
    assert 1000 * case.demand == pytest.approx(litres)


def test_the_peak_is_that_of_all_patterns_together(tmp_path):
    path = write_problem(tmp_path, '[[loads]]\nhour = "peak"')
    network = tmp_path / "town.inp"
    text = network.read_text().replace("14  4", "14  4 odd").replace("[OPT", "odd 1 1 1 9\n[OPT")
    network.write_text(text + "[TIMES]\nPattern Start 1:00\n")
    # Time zero is period 1. From there the totals are 17, 30, 55.5 and 10.5 L/s.
    assert load_problem(path).loads[0].demand.sum() == pytest.approx(0.0555)
    assert load_problem(path).loads[0].time_s == 7200


def test_a_base_is_changed_in_part_and_loses_its_record(tmp_path):
    (tmp_path / "base").mkdir()
    write_problem(tmp_path / "base", "best_known = 5\n[limits]\nmin_pressure = 20\nmax_head = 90")
    same = load_problem(save(tmp_path, "base = 'base\\town.toml'", "same.toml"))
    other = save(tmp_path, 'base = "same.toml"\nlimits.min_pressure = 25', "other.toml")
    changed = load_problem(other)
    assert (same.name, same.best_known, changed.best_known) == ("same", 5, None)
    assert (changed.loads[0].min_head[0], changed.loads[0].max_head[0]) == (35, 90)
    assert {path.name for path in changed.inputs} == {
        *("other.toml", "same.toml", "town.toml", "town.inp", "pipes.csv")
    }


def test_flags_make_the_same_problem_as_a_file(tmp_path):
    from_file = town(tmp_path, "limits = {min_pressure = 30, max_velocity = 2}")
    flags = {"catalogue": "pipes.csv", "min_pressure": "30", "max_velocity": "2 m/s"}
    from_flags = load_problem("town.inp", **flags, folder=tmp_path)
    assert fingerprint(from_flags) == fingerprint(from_file)


def test_a_flag_drops_the_record_and_says_where_it_does_not_apply():
    problem = load_problem("gessler", min_pressure=40)
    assert (problem.best_known, problem.best_known_is_proven) == (None, False)
    assert "'normal' has a min_pressure of its own" in problem.warnings[0]


def test_a_catalogue_can_be_written_in_the_problem_file(tmp_path):
    write_network(tmp_path)
    text = 'network = "town.inp"\ncatalogue = [{diameter = "4 in", cost = "3.048/ft"}]'
    problem = load_problem(save(tmp_path, text, "inline.toml"))
    assert problem.decisions[0].options == (Option(10, 0.1016, unit="in"),)
    assert problem.decisions[0].options[0].label == "4 in"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ('[[loads]]\nmultiplier = "1.5"', "[[loads]]\nmultiplier = 1.5"),
        ('[[loads]]\nmultiplier = "1,5"\nhour = "2"', "[[loads]]\nmultiplier = 1.5\nhour = 2"),
        ("[[loads]]\nhour = 02:30:00\nname = 2040", '[[loads]]\nhour = 2.5\nname = "2040"'),
        ("[[decisions]]\npipes = 7\nsizes = 150", '[[decisions]]\npipes = ["7"]\nsizes = [150]'),
        (
            'decisions = [{action = "replace", steps = ["0", "+1"], leave = "True"}]',
            'decisions = [{action = "replace", steps = [0, 1], leave = true}]',
        ),
        ('limits = {min_head = 9, exempt = "A"}', 'limits = {min_head = 9, exempt = ["A"]}'),
        ('hazen_williams.constant = "10.7"', "hazen_williams.constant = 10.7"),
    ],
)
def test_a_value_in_quotes_or_without_its_list_means_the_same(tmp_path, typed, meant):
    assert fingerprint(town(tmp_path, typed)) == fingerprint(town(tmp_path, meant))


def test_a_file_may_keep_the_fence_of_the_code_block_that_it_was_copied_from(tmp_path):
    with pytest.raises(InputError, match="line 3: unknown key 'nam'"):
        load_problem(save(tmp_path, '```toml\nbase = "hanoi"\nnam = "x"\n```\n', "copied.toml"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_on_windows_is_read(tmp_path, encoding):
    text = 'description\u00a0= "Café\u00a0Nord"\r\nbase = "two-loop"\r\n'
    problem = load_problem(save(tmp_path, text.encode(encoding), "windows.TOML"))
    assert problem.description == "Café\u00a0Nord"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limits]\nmin_presure = 30", "limits: unknown key 'min_presure'.*mean 'min_pressure'"),
        ("[[loads]]\nlimits.junctions.A.minhead = 3", "loads.1..limits.junctions.A.*'min_head'"),
        ("[limits]\nmin_pressure = 30 m", "line 4.*in quotes"),
        ("[limits]\nmin_pressure = 30,5", "line 4.*decimal point"),
        ("[limits]\nmin_pressure = true", "it should be a number"),
        ('[limits]\ntable = "C:\\Users\\me.csv"', "Windows path"),
        ('[limits]\ntable = "data\\nodes.csv"', "backslash"),
        ("[limits]\nexempt = [007]", 'quotes, as in "007"'),
        ("[limits]\nexempt = [1.10]", "ID in quotes"),
        ("description = “x”", "straight quotes"),
        ('network = "again.inp"', "once"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ('[[decisions]]\naction = "clean"', "unknown decisions.1..action 'clean'"),
        ("[[decisions]]\nsteps = [1]", "'steps' does not go with the action 'size'"),
        ('[[decisions]]\npipes = ["p1"]', "decisions.1..pipes: unknown pipe 'p1'.*mean 'P1'"),
        ('[[decisions]]\npipes = ["Q*"]', "no pipe matches"),
        ("[[decisions]]\nsizes = [125]", "125 mm is not in the catalogue"),
        ('decisions = [{pipes = ["P1"]}, {pipes = ["P?"]}]', "'P1' is also in decisions.1."),
        ("decisions = [{}, {}]", "only one block"),
        ('decisions = [{group = "P1"}]', "already the name"),
        ('decisions = [{action = "replace", group = "g"}]', "differ in their present diameter"),
        ('decisions = [{action = "replace", steps = [9]}]', "leads out of the catalogue"),
        ('decisions = [{action = "rehabilitate", clean = true}]', "no cleaning cost for pipe 'P1'"),
        ("[[loads]]\ndemands.R = 5", "'R' is a reservoir or tank"),
        ("[[loads]]\nhour = -1", "hours since time zero"),
        ("[[loads]]\nmultiplier = nan", "finite"),
        ('[[loads]]\nmultiplier = "1,500"', "line 4: .*could be 1.5 or 1500"),
        ('loads = [{name = "a"}, {name = "a"}]', "another load case"),
        ("[[loads]]\n" * 1001, "at most 1000"),
        ("[hazen_williams]\nconstant = 4.727", "hazen_williams.constant = 4.727"),
        ('base = "town.toml"', "its own base"),
        ('base = "hanoy"', "base: unknown problem 'hanoy'. Did you mean 'hanoi'"),
        ("[loads]\nhour = 2", "double brackets"),
        ("min_pressure = 30", "Write limits.min_pressure"),
        ("[[loads]]\nmax_velocity = 3", "loads.1.: .*Write limits.max_velocity"),
        ("[limits.junctions]\nA = 25", "junctions.A = 25: it should be a table.*min_pressure"),
        ("[[algorithms]]", "this is a study"),
    ],
    ids=range(37),
)
def test_a_mistake_is_refused_with_the_file_the_place_and_the_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=f"town.toml.*{message}"):
        town(tmp_path, text)


def test_a_duplicate_does_not_inherit_the_old_pipes_roughness(tmp_path):
    path = write_problem(tmp_path, '[[decisions]]\naction = "rehabilitate"')
    with pytest.raises(InputError, match="Add 'roughness'"):
        load_problem(path, catalogue={100: 30})


def test_files_and_problems_beyond_the_stated_limits_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(11 * 2**20)
    with pytest.raises(InputError, match="limit of 10 MB"):
        load_problem(tmp_path / "huge.toml")
    monkeypatch.setattr("hydraulics.files.problems.decisions.MOST_CHOICES", 19)
    with pytest.raises(InputError, match="5 pipes times 4 sizes"):
        town(tmp_path)
