from bcs_dask.batch.primer_vote import vote, with_its_name

PLATE = {f"A{k}": {"806R": 0.0, "907R": -9.0} for k in range(20)}


def test_the_plate_settles_a_file_that_two_primers_fit():
    torn = {"short": {"806R": -1.0, "907R": 0.0}}
    assert vote(torn, []) == {"short": "907R"}
    assert vote(PLATE | torn, [])["short"] == vote(torn, ["806R"] * 20)["short"] == "806R"


def test_a_file_that_is_clearly_of_another_primer_keeps_it():
    assert vote(PLATE | {"other": {"27F": 0.0}}, [])["other"] == "27F"


def test_a_lone_odd_fit_yields_to_the_plate_but_several_do_not():
    assert vote(PLATE | {"junk": {"ITS1F": -3.0}}, [])["junk"] == "806R"
    assert vote(PLATE | dict.fromkeys("abc", {"27F": -3.0}), [])["a"] == "27F"


def test_a_file_that_none_fits_gets_the_plates_or_none():
    assert vote(PLATE | {"weak": {}}, [])["weak"] == "806R"
    assert vote({"weak": {}}, []) == {"weak": ""}


def test_a_name_decides_between_primers_that_fit_but_makes_none_fit():
    torn = with_its_name({"ITS3": 0.0, "ITS4": -2.0}, "30_ITS2.ITS4.ab1")
    assert vote({"torn": torn}, []) == {"torn": "ITS4"}
    assert vote({"misnamed": with_its_name({"1492R": 0.0}, "A01_27F.ab1")}, []) == {
        "misnamed": "1492R"
    }
