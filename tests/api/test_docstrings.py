"""Each public function and class explains its arguments and its result, and has an example that works."""

import contextlib
import doctest
import inspect
import re
import runpy

import pytest
from commands import CHECKOUT, without_figures

import td2048

make_api = runpy.run_path(str(CHECKOUT / "docs" / "make_api.py"))
PUBLIC = [public for objects in make_api["public_objects"]().values() for public in objects]
each_public = pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("examples")


@each_public
def test_its_example_works(public, shared_folder, without_ray):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(public), {"td2048": td2048}, "", None, 0)
    assert example.examples
    differences = []
    with contextlib.chdir(shared_folder), without_figures():
        doctest.DocTestRunner(verbose=False).run(example, out=differences.append)
    assert not differences, "".join(differences)


@each_public
def test_its_arguments_and_its_result_are_explained(public):
    text = inspect.getdoc(public)
    if inspect.isclass(public):
        names = list(getattr(public, "__dataclass_fields__", []))
    else:
        names = [name for name in inspect.signature(public).parameters if name != "self"]
        assert "\nReturns:\n" in text
    assert [name for name in names if not re.search(rf"^    \**{name}: ", text, re.M)] == []


def test_the_api_reference_is_current():
    assert (CHECKOUT / "docs" / "api.md").read_text(encoding="utf-8") == make_api["page"]()
