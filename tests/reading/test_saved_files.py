import pytest

from validation.saved_files import outcomes, samples


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return samples(tmp_path_factory.mktemp("samples"))


@pytest.mark.parametrize("name", ["harvest sheet", "split-plot book", "table without places"])
def test_a_file_that_was_saved_in_another_way_reads_as_the_clean_one(clean, name, tmp_path):
    found = {way: outcome for way, outcome in outcomes(clean[name], tmp_path) if outcome != "same"}
    assert found in ({}, {"full-width digits": "refused"})
