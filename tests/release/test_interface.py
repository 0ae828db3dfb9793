"""Everything in the released interface is still there. Additions pass."""

import observing
import pytest

import bayeshawkes as bh

RELEASED = observing.recorded(observing.HERE / "interface.json")
#: CHANGELOG.md has the upgrade step for each.
MOVED = {"events.read_groups": "read_groups"}
NEW_DEFAULTS = {
    "search": ["the default of auto is no longer False"],
    "search_network": ["the default of auto is no longer False"],
    "forecast": [
        "the default of widen is no longer None",
        "the default of gutenberg_richter is no longer False",
    ],
}

pytestmark = pytest.mark.filterwarnings("ignore::bayeshawkes.ConvergenceWarning")


@pytest.fixture(scope="module")
def objects():
    return observing.instances()


@pytest.fixture(scope="module")
def columns(objects):
    return observing.columns(objects)


def broken_calls(released, function):
    """Each way in which a call that the release took would now fail, or mean something else."""
    present = observing.arguments(function)
    for position, (name, was) in enumerate(released.items()):
        kind, _, default = was.partition(" = ")
        if kind.startswith("var_"):
            if kind not in present.values():
                yield f"*{name} is gone"
            continue
        if name not in present:
            yield f"{name} is gone"
            continue
        new_kind, _, new_default = present[name].partition(" = ")
        if new_kind not in (kind, "positional_or_keyword"):
            yield f"{name} has become {new_kind}"
        if kind != "keyword_only" and list(present).index(name) != position:
            yield f"{name} has moved"
        if default and new_default != default:
            yield f"the default of {name} is no longer {default}"
    for name, now in present.items():
        if name not in released and " = " not in now and not now.startswith("var_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_keeps_its_arguments(name):
    released, name = RELEASED["names"][name], MOVED.get(name, name)
    thing = observing.find(name)
    assert "." in name or name in bh.__all__
    if released is not None:
        assert list(broken_calls(released, thing)) == NEW_DEFAULTS.get(name, [])


def test_errors_are_caught_as_before():
    assert issubclass(bh.InputError, ValueError)
    assert issubclass(bh.ConvergenceWarning, UserWarning)


@pytest.mark.parametrize("owner", RELEASED["members"])
def test_an_object_keeps_its_attributes_and_methods(owner, objects):
    for name, released in RELEASED["members"][owner].items():
        member = observing.member(objects[owner], name)
        if released is None:
            assert not hasattr(member, "__self__"), f"{name} has become a method"
        else:
            assert list(broken_calls(released, member)) == [], name


@pytest.mark.parametrize("table", RELEASED["columns"])
def test_a_table_keeps_its_columns(table, columns):
    assert set(RELEASED["columns"][table]) - set(columns[table]) == set()


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    present = observing.flags(command)
    for flag, forms in RELEASED["flags"][command].items():
        assert set(forms) <= set(present.get(flag, ())), flag


@pytest.mark.parametrize("command", RELEASED["outputs"])
def test_a_command_keeps_its_json_keys_and_csv_columns(command, tmp_path):
    present = observing.outputs(command, tmp_path)
    for part, released in RELEASED["outputs"][command].items():
        assert set(released) - set(present[part]) == set(), part
